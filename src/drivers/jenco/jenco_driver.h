// The 6308 CT conductivity and TDS meter.
#pragma once

#include "drivers/interface/driver.h"

namespace penstock::jenco {

class JencoDriver final : public Driver {
 public:
  [[nodiscard]] std::shared_ptr<const Catalog> catalog() const override;
  /// Its protocol has no refusals.
  [[nodiscard]] Refusal meaning_of(uint8_t /*exception_code*/) const override { return Refusal::other; }
  [[nodiscard]] std::vector<PlannedRead> poll_plan() const override;

  Task<Attempt<PollResult>> poll(Channel& channel) override;
  void forget() override;

  Task<Attempt<Fields>> read_identity(Channel& channel) override;
  Task<Attempt<std::vector<SettingValue>>> read_settings(Channel& channel) override;
  Task<Attempt<SettingValue>> read_setting(Channel& channel, const std::string& name) override;
  Task<Attempt<Fingerprint>> read_fingerprint(Channel& channel, const std::vector<std::string>& settings) override;
  Task<Checked<WritePlan>> plan_write(Channel& channel, const std::string& name, const Wanted& wanted) override;
  Task<Checked<WritePlan>> plan_raw_write(Channel& channel, const Request& write) override;
  [[nodiscard]] Checked<Request> raw_request(const RawRegisters& registers) const override;

  [[nodiscard]] const Procedure* procedure(std::string_view name) const override;
  Task<Attempt<Fields>> perform(Channel& channel, const Arguments& arguments) override;

 private:
  /// From the page that its display shows.
  Task<Activity> read_activity(Channel& channel);

  /// The settings that page 0 carries along. A change in them is the only hint of keypad use.
  Words settings_shown_;
  int silences_to_bear_ = 0;
  Instant ask_page_at_{};
  std::string model_;
};

}  // namespace penstock::jenco
