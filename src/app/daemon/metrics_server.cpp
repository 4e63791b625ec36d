#include "app/daemon/metrics_server.h"

#include <httplib.h>

namespace penstock {
namespace {

constexpr size_t kHttpThreads = 2;

class HttpServer final : public MetricsServer {
 public:
  HttpServer(std::function<std::string()> metrics, std::function<HealthReport()> health) {
    server_.new_task_queue = [] { return new httplib::ThreadPool(kHttpThreads); };
    // Its default adds SO_REUSEPORT, by which two gateways would share one address unnoticed.
    server_.set_socket_options([](socket_t socket) {
      const int on = 1;
      ::setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    });
    server_.set_keep_alive_max_count(1)
        .set_keep_alive_timeout(1)
        .set_read_timeout(1s)
        .set_write_timeout(1s)
        .set_payload_max_length(0);
    server_.Get("/metrics", [metrics = std::move(metrics)](const httplib::Request&, httplib::Response& response) {
      response.set_content(metrics(), "text/plain; version=0.0.4; charset=utf-8");
    });
    server_.Get("/healthz", [health = std::move(health)](const httplib::Request&, httplib::Response& response) {
      const HealthReport report = health();
      response.status = report.healthy ? 200 : 503;
      response.set_content(report.text + "\n", "text/plain; charset=utf-8");
    });
  }

  bool start(const HostPort& address) {
    if (!server_.bind_to_port(address.host, address.port)) return false;
    thread_ = std::thread([this] {
      server_.listen_after_bind();
      ended_ = true;
    });
    // Until it runs, it would not hear stop().
    while (!server_.is_running() && !ended_) std::this_thread::sleep_for(1ms);
    return true;
  }

  ~HttpServer() override {
    server_.stop();
    if (thread_.joinable()) thread_.join();
  }

 private:
  httplib::Server server_;
  std::atomic<bool> ended_ = false;
  std::thread thread_;
};

}  // namespace

std::unique_ptr<MetricsServer> MetricsServer::listen(const HostPort& address, std::function<std::string()> metrics,
                                                     std::function<HealthReport()> health) {
  auto server = std::make_unique<HttpServer>(std::move(metrics), std::move(health));
  if (!server->start(address)) return nullptr;
  return server;
}

}  // namespace penstock
