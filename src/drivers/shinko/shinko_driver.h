// The FEB-102-PH in any of its three protocols.
#pragma once

#include "drivers/shinko/shinko_decoding.h"

namespace penstock::shinko {

class ShinkoDriver final : public Driver {
 public:
  [[nodiscard]] std::shared_ptr<const Catalog> catalog() const override { return catalog_of(meter_); }
  [[nodiscard]] Refusal meaning_of(uint8_t exception_code) const override;
  [[nodiscard]] std::vector<PlannedRead> poll_plan() const override;

  Task<Attempt<PollResult>> poll(Channel& channel) override;
  void forget() override { scale_.reset(); }

  Task<Attempt<Fields>> read_identity(Channel& channel) override;
  Task<Attempt<std::vector<SettingValue>>> read_settings(Channel& channel) override;
  Task<Attempt<SettingValue>> read_setting(Channel& channel, const std::string& name) override;
  Task<Attempt<Fingerprint>> read_fingerprint(Channel& channel, const std::vector<std::string>& settings) override;
  Task<Checked<WritePlan>> plan_write(Channel& channel, const std::string& name, const Wanted& wanted) override;
  Task<Checked<WritePlan>> plan_raw_write(Channel& channel, const Request& write) override;
  [[nodiscard]] Checked<Request> raw_request(const RawRegisters& registers) const override;
  void note_write(const Request& write, Instant now) override;

  [[nodiscard]] const Procedure* procedure(std::string_view name) const override;
  [[nodiscard]] const Procedure* variant_of(std::string_view name, const Arguments& arguments) const override;

 private:
  Task<Attempt<PollResult>> read_with_scale(Channel& channel);
  Task<Attempt<Finished>> clear_keypad_flag(Channel& channel);
  /// Null when the meter, as it is set now, has no such setting.
  Task<Attempt<const Item*>> look_up(Channel& channel, const std::string& name, Reckoning& reckoning);
  [[nodiscard]] PollResult unusable(const std::string& reason) const;

  std::optional<Meter> meter_;
  /// As read before the values that it is used for.
  std::optional<Scale> scale_;
  /// Until then the scale is read after the values too, as a write to it may take effect late.
  Instant scale_in_doubt_until_{};
  /// And once in any case, however long the interval.
  bool scale_written_ = false;
  RawPoll previous_;
  bool settings_changed_ = false;
};

}  // namespace penstock::shinko
