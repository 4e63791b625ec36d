#include "messages/summary_output.h"

#include <atomic>
#include <mutex>

#include "messages/open_summary.h"
#include "messages/payloads.h"
#include "messages/topics.h"
#include "summary/cadence.h"
#include "summary/summarizer.h"

namespace penstock {
namespace {

/// What a crash may cost of a period that is still open.
constexpr Duration kStoreOpenEvery = 1min;

class SummaryOutput final : public Output {
 public:
  explicit SummaryOutput(const OutputContext& context)
      : uplink_(context.uplink), topics_(context.prefix, context.gateway_id), run_(context.store.run()) {
    for (auto& [device, open] : open_summaries_in(context.store.device_states())) {
      Summed& summed = devices_.try_emplace(device, open.period.length()).first->second;
      summed.summarizer.resume(std::move(open));
      summed.is_stored = true;
    }
  }

  std::unique_ptr<DeviceListener> listen_to(const std::string& device) override {
    return std::make_unique<Listener>(*this, device);
  }

  void configure(const BusMap& map, const AlarmsByDevice& /*alarms*/) override {
    wanted_.clear();
    for (const DeviceConfig* device : devices_of(map)) {
      if (device->publish.summary) wanted_[device->name] = *device->publish.summary;
    }
    const std::scoped_lock lock(mutex_);
    end_if([this](const std::string& device, Duration period) {
      return wanted_.contains(device) && wanted_[device] != period;
    });
    for (const auto& [device, period] : wanted_) devices_.try_emplace(device, period);
    is_on_ = !devices_.empty();
  }

  /// No sooner: a device that has left the map is polled until its port's calibrations have ended.
  void forget_removed(const AlarmsByDevice& /*alarms*/) override {
    const std::scoped_lock lock(mutex_);
    end_if([this](const std::string& device, Duration /*period*/) { return !wanted_.contains(device); });
    is_on_ = !devices_.empty();
  }

  /// Only the main thread adds and removes devices.
  [[nodiscard]] bool keeps(std::string_view topic, const AlarmsByDevice& /*alarms*/) const override {
    const auto parts = topics_.split(topic);
    return parts && parts->leaf == Topics::kSummaryLeaf && devices_.contains(parts->device);
  }

  void tick() override {
    const std::scoped_lock lock(mutex_);
    const Instant now = system_clock().now();
    const bool stores = now >= next_storing_;
    if (stores) next_storing_ = now + kStoreOpenEvery;
    for (auto& [device, summed] : devices_) {
      summed.summarizer.keep_time(system_clock().wall());
      publish_closed(device, summed);
      if (stores && summed.period > kStoreOpenEvery) store_open(device, summed);
    }
  }

  void polling_ended() override {
    const std::scoped_lock lock(mutex_);
    for (auto& [device, summed] : devices_) {
      summed.summarizer.interrupt(system_clock().wall());
      publish_closed(device, summed);
      store_open(device, summed);
    }
  }

 private:
  struct Summed {
    explicit Summed(Duration length)
        : period(length), summarizer([length](WallTime time) { return period_around(time, length); }) {}

    Duration period;
    Summarizer summarizer;
    Cadence cadence;
    bool is_stored = false;
  };

  class Listener final : public DeviceListener {
   public:
    Listener(SummaryOutput& output, std::string device) : output_(output), device_(std::move(device)) {}

    void polled(const Poll& poll) override {
      output_.change(device_, [&poll](Summed& summed) {
        const Duration hold = summed.cadence.hold_of_poll(system_clock().now(), poll.interval);
        summed.summarizer.add(poll.reading, hold, system_clock().wall());
      });
    }
    void poll_failed() override {
      output_.change(device_, [](Summed& summed) {
        summed.cadence.poll_failed();
        summed.summarizer.interrupt(system_clock().wall());
      });
    }

   private:
    SummaryOutput& output_;
    std::string device_;
  };

  void change(const std::string& device, const std::function<void(Summed&)>& how) {
    if (!is_on_) return;
    const std::scoped_lock lock(mutex_);
    const auto found = devices_.find(device);
    if (found == devices_.end()) return;
    how(found->second);
    publish_closed(device, found->second);
  }

  void end_if(const std::function<bool(const std::string& device, Duration period)>& ends) {
    for (auto each = devices_.begin(); each != devices_.end();) {
      auto& [device, summed] = *each;
      const bool is_ending = ends(device, summed.period);
      if (is_ending) summed.summarizer.cut_short(system_clock().wall());
      publish_closed(device, summed);
      each = is_ending ? devices_.erase(each) : std::next(each);
    }
  }

  void publish_closed(const std::string& device, Summed& summed) {
    for (const Summary& summary : summed.summarizer.take_closed()) {
      Message message{topics_.of_device(device, Topics::kSummaryLeaf),
                      payload::summary(device, payload::Sequence{run_, ++seqs_[device]}, summary), Delivery::reading};
      // In one transaction, so that no crash makes the next run publish the period again.
      std::exchange(summed.is_stored, false) ? uplink_.commit(std::move(message), storing_summary(device, nullptr))
                                             : uplink_.send(std::move(message));
    }
  }

  void store_open(const std::string& device, Summed& summed) {
    const std::optional<Summary>& open = summed.summarizer.open();
    if (!open) return;
    uplink_.commit(std::nullopt, storing_summary(device, &*open));
    summed.is_stored = true;
  }

  Uplink& uplink_;
  const Topics topics_;
  const uint64_t run_;
  std::atomic<bool> is_on_ = false;
  std::map<std::string, Duration> wanted_;
  Instant next_storing_ = system_clock().now() + kStoreOpenEvery;

  std::mutex mutex_;
  std::map<std::string, Summed, std::less<>> devices_;
  std::map<std::string, uint64_t> seqs_;
};

}  // namespace

std::unique_ptr<Output> make_summary_output(const OutputContext& context) {
  return std::make_unique<SummaryOutput>(context);
}

}  // namespace penstock
