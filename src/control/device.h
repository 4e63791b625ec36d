// One device of the bus map: from its driver's polls to readings and alarms, and from commands to results.
#pragma once

#include "control/procedures/procedure_runner.h"
#include "control/publish_filter.h"
#include "control/quality/quality_judge.h"
#include "control/shown_points.h"

namespace penstock {

/// `instrument` with what the gateway adds for this device: alarms, their limits, and corrections.
Catalog offered_catalog(const DeviceConfig& config, const Catalog& instrument);

/// Only its port's thread may use it.
class Device final : public PolledDevice {
 public:
  /// `config` and `reporter` must outlive it. Its quiet alarms are announced after `announce_after`, so that those of a
  /// large gateway do not all queue up in front of its first readings.
  Device(const DeviceConfig& config, std::unique_ptr<Driver> driver, const Clock& clock, Reporter& reporter,
         DeviceMemory memory, AddressTaken address_taken, Duration announce_after = {});

  /// Each command gets exactly one final result, by cut_short() at the latest.
  void submit(Command command);
  /// Drops waiting commands and aborts a procedure. What is in progress goes on until idle().
  void wind_down(const Error& reason);
  /// After the scheduler is gone: answers whatever is left.
  void cut_short(const Error& reason);

  [[nodiscard]] bool idle() const { return queue_.idle() && !procedures_.running(); }
  [[nodiscard]] bool online() const { return instrument_.health() == Health::online; }
  [[nodiscard]] const DeviceConfig& config() const { return instrument_.config; }
  [[nodiscard]] const DeviceMemory& memory() const { return instrument_.memory(); }

  [[nodiscard]] const Endpoint& endpoint() const override { return instrument_.placement.endpoint(); }
  [[nodiscard]] Duration interval() const override { return config().interval; }
  [[nodiscard]] Refusal meaning_of(uint8_t code) const override { return instrument_.driver->meaning_of(code); }
  Task<Attempt<Finished>> poll(Channel& channel) override;
  Task<> serve(JobKind kind, Channel& channel) override;
  void went_offline(const Fault& cause) override;

 private:
  void act_on_alarm(const Command& command);
  /// `own_doing`: a procedure of ours had the instrument during this poll.
  void accept(const PollResult& polled, bool own_doing);
  /// `always`: even if it has not changed.
  void publish(const Reading& reading, bool always);
  void publish_info();
  Task<> keep_up(Channel& channel);
  Task<> keep_time(Channel& channel);

  Reporter& reporter_;
  Instrument instrument_;
  CommandQueue queue_;
  ProcedureRunner procedures_;
  QualityJudge judge_;
  ShownPoints shown_;
  PublishFilter filter_;
  Duration announce_after_;
  std::shared_ptr<const Catalog> catalog_;
  Fields identity_;
  bool identity_stale_ = true;
  std::optional<Endpoint> endpoint_in_info_;
  std::optional<Error> stopping_;
};

}  // namespace penstock
