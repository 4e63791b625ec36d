#include "page/http_output.h"

#include "metrics/metrics_text.h"
#include "page/web_site.h"
#include "web/web_listener.h"

namespace penstock {
namespace {

class HttpOutput final : public Output {
 public:
  explicit HttpOutput(const OutputContext& context) : context_(context), site_(context, live_) {}

  std::unique_ptr<DeviceListener> listen_to(const std::string& device) override { return live_.listen_to(device); }

  void configure(const BusMap& map, const AlarmsByDevice& alarms) override {
    live_.configure(map.metrics_listen || map.web, alarms);
    metrics_.want(map.metrics_listen);
    if (!map.web) return web_.want(std::nullopt);
    site_.configure(map);
    web_.want(map.web->listen, map.web->password);
  }

  void forget_removed(const AlarmsByDevice& alarms) override { live_.keep_only(alarms); }

  void tick() override {
    metrics_.tick();
    web_.tick();
  }

  void stop(Instant /*deadline*/) override {
    metrics_.want(std::nullopt);
    web_.want(std::nullopt);
  }

 private:
  [[nodiscard]] std::optional<Page> monitoring_page(std::string_view path) const {
    if (path == "/healthz") {
      const HealthReport report = context_.health();
      return Page{report.healthy ? 200 : 503, report.text + "\n"};
    }
    if (path != "/metrics") return std::nullopt;
    return Page{.type = "text/plain; version=0.0.4; charset=utf-8", .stream = [this](const BodySink& sink) {
                  write_metrics({context_.release, context_.commit, context_.store.run(), context_.port_stats(),
                                 context_.uplink.stats(), live_.snapshot()},
                                sink);
                }};
  }

  const OutputContext& context_;
  LiveState live_;
  WebSite site_;
  WebListener metrics_{"metrics", [this](const PageRequest& request) {
                         return monitoring_page(request.path).value_or(Page{404, "there are /metrics and /healthz\n"});
                       }};
  WebListener web_{"web", [this](const PageRequest& request) {
                     auto page = monitoring_page(request.path);
                     return page ? *std::move(page) : site_.page_at(request);
                   }};
};

}  // namespace

std::unique_ptr<Output> make_http_output(const OutputContext& context) { return std::make_unique<HttpOutput>(context); }

}  // namespace penstock
