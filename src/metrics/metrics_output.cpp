#include "metrics/metrics_output.h"

#include <spdlog/spdlog.h>

#include <atomic>
#include <mutex>

#include "metrics/metrics_text.h"
#include "model/text.h"
#include "web/http_server.h"

namespace penstock {
namespace {

constexpr Duration kListenRetry = 5s;

class MetricsOutput final : public Output {
 public:
  explicit MetricsOutput(const OutputContext& context) : context_(context) {}

  std::unique_ptr<DeviceListener> listen_to(const std::string& device) override {
    return std::make_unique<Listener>(*this, device);
  }

  void configure(const BusMap& map, const AlarmsByDevice& /*alarms*/) override {
    if (std::exchange(address_, map.metrics_listen) == map.metrics_listen) return;
    keeps_readings_ = address_.has_value();
    server_.reset();
    next_try_ = {};
  }

  void forget_removed(const AlarmsByDevice& alarms) override {
    const std::scoped_lock lock(mutex_);
    std::erase_if(readings_, [&alarms](const auto& reading) { return !alarms.contains(reading.first); });
    alarm_states_.keep_only(alarms);
  }

  void tick() override {
    const Instant now = system_clock().now();
    if (!address_ || server_ || now < next_try_) return;
    server_ = HttpServer::listen(*address_, std::bind_front(&MetricsOutput::page_at, this));
    const std::string address = printable(fmt::format("{}:{}", address_->host, address_->port));
    if (server_) {
      spdlog::info("metrics: listening on {}", address);
    } else if (next_try_ == Instant{}) {
      spdlog::error("metrics: cannot listen on {}; is it in use, or not this machine's? Trying on", address);
    }
    next_try_ = now + kListenRetry;
  }

  void stop() override { server_.reset(); }

 private:
  class Listener final : public DeviceListener {
   public:
    Listener(MetricsOutput& output, std::string device) : output_(output), device_(std::move(device)) {}

    void reading(const Reading& reading) override {
      if (!output_.keeps_readings_) return;
      const std::scoped_lock lock(output_.mutex_);
      output_.readings_[device_] = reading;
    }
    void alarm(const AlarmReport& report, const DeviceMemory* /*memory*/) override {
      const std::scoped_lock lock(output_.mutex_);
      output_.alarm_states_.update(device_, report);
    }

   private:
    MetricsOutput& output_;
    std::string device_;
  };

  MetricsSource gather() {
    MetricsSource source{context_.release, context_.commit, context_.store.run(), context_.port_stats(),
                         context_.uplink.stats()};
    const std::scoped_lock lock(mutex_);
    source.alarms = alarm_states_;
    for (const PortStats& port : source.ports) {
      for (const DeviceStats& device : port.devices) {
        if (const auto latest = readings_.find(device.name); latest != readings_.end()) source.readings.insert(*latest);
      }
    }
    return source;
  }

  Page page_at(std::string_view path) {
    if (path == "/metrics") return {200, metrics_text(gather()), "text/plain; version=0.0.4; charset=utf-8"};
    if (path != "/healthz") return {404, "there are /metrics and /healthz\n"};
    const HealthReport report = context_.health();
    return {report.healthy ? 200 : 503, report.text + "\n"};
  }

  const OutputContext& context_;
  std::optional<HostPort> address_;
  Instant next_try_{};
  std::atomic<bool> keeps_readings_ = false;

  std::mutex mutex_;
  std::map<std::string, Reading> readings_;
  AlarmStates alarm_states_;

  std::unique_ptr<HttpServer> server_;
};

}  // namespace

std::unique_ptr<Output> make_metrics_output(const OutputContext& context) {
  return std::make_unique<MetricsOutput>(context);
}

}  // namespace penstock
