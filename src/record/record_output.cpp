#include "record/record_output.h"

#include <pthread.h>
#include <spdlog/spdlog.h>

#include <atomic>
#include <condition_variable>
#include <thread>

#include "record/record_writer.h"
#include "record/recorder.h"

namespace penstock {
namespace {

constexpr Duration kWriteEvery = 1min;
/// Soon, so that whoever has just started the gateway sees a record, or its trouble.
constexpr Duration kFirstWrite = 5s;

class RecordOutput final : public Output {
 public:
  explicit RecordOutput(const OutputContext& context) : clock_(context.clock), run_(context.store.run()) {}
  ~RecordOutput() override { stop(kNever); }

  std::unique_ptr<DeviceListener> listen_to(const std::string& device) override {
    return std::make_unique<Listener>(*this, device);
  }

  void configure(const BusMap& map, const AlarmsByDevice& /*alarms*/) override {
    const std::scoped_lock lock(mutex_);
    is_on_ = map.record.has_value();
    if (!map.record) return end_devices();
    settings_ = *map.record;
    if (recorder_) return recorder_->set_period(settings_.period);
    recorder_.emplace(clock_, run_, settings_.period);
    next_write_ = clock_.now() + kFirstWrite;
    thread_ = std::thread(&RecordOutput::write_when_due, this, RecordWriter(map.state_dir));
  }

  void forget_removed(const AlarmsByDevice& alarms) override {
    record([&alarms](Recorder& recorder) {
      recorder.forget_unless([&alarms](const std::string& device) { return alarms.contains(device); });
    });
  }

  void tick() override {
    record(&Recorder::keep_time);
    if (clock_.now() < next_write_) return;
    const std::scoped_lock lock(mutex_);
    next_write_ = clock_.now() + kWriteEvery;
    write_is_due_ = true;
    wake_.notify_one();
  }

  [[nodiscard]] std::string store_problem() const override {
    const std::scoped_lock lock(mutex_);
    return is_on_ ? problem_ : "";
  }

  void polling_ended() override {
    const std::scoped_lock lock(mutex_);
    is_on_ = false;
    end_devices();
    stopping_ = true;
    wake_.notify_one();
  }

  void stop(Instant /*deadline*/) override {
    polling_ended();
    if (thread_.joinable()) thread_.join();
  }

 private:
  class Listener final : public DeviceListener {
   public:
    Listener(RecordOutput& output, std::string device) : output_(output), device_(std::move(device)) {}

    void polled(const Poll& poll) override {
      output_.record([&](Recorder& recorder) { recorder.polled(device_, poll); });
    }
    void poll_failed() override {
      output_.record([this](Recorder& recorder) { recorder.poll_failed(device_); });
    }

   private:
    RecordOutput& output_;
    std::string device_;
  };

  void record(const std::function<void(Recorder&)>& event) {
    if (!is_on_) return;
    const std::scoped_lock lock(mutex_);
    if (is_on_) event(*recorder_);
  }

  void end_devices() {
    if (recorder_) recorder_->forget_unless({});
  }

  void write_when_due(RecordWriter writer) {
    ::pthread_setname_np(::pthread_self(), "record");
    std::unique_lock lock(mutex_);
    for (bool is_last = false; !is_last;) {
      wake_.wait(lock, [this] { return write_is_due_ || stopping_; });
      write_is_due_ = false;
      is_last = stopping_;
      RecordBatch batch = recorder_->take();
      if (!is_on_ && batch.tallies.empty() && batch.stretches.empty() && problem_.empty()) continue;
      const RecordSettings settings = settings_;
      lock.unlock();
      std::string problem = writer.write(std::move(batch), settings);
      lock.lock();
      if (problem != problem_)
        problem.empty() ? spdlog::info("record: it is written again") : spdlog::error("{}", problem);
      problem_ = std::move(problem);
    }
  }

  const Clock& clock_;
  const uint64_t run_;
  std::atomic<bool> is_on_ = false;
  Instant next_write_ = kNever;

  mutable std::mutex mutex_;
  std::condition_variable wake_;
  RecordSettings settings_;
  std::optional<Recorder> recorder_;
  std::string problem_;
  bool write_is_due_ = false;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace

std::unique_ptr<Output> make_record_output(const OutputContext& context) {
  return std::make_unique<RecordOutput>(context);
}

}  // namespace penstock
