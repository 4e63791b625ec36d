#include "drivers/profile/profile_driver.h"

#include "drivers/profile/starter.h"
#include "drivers/profile/write_planner.h"

namespace penstock {
namespace {

const Unit* unit_for_celsius(const DeviceConfig& device) {
  static const Unit fahrenheit = find_unit("degF");
  return device.temperature_unit == TemperatureUnit::fahrenheit ? &fahrenheit : nullptr;
}

class ProfileDriver final : public Driver {
 public:
  explicit ProfileDriver(const DeviceConfig& device)
      : catalog_(device.model, &device.model->catalog),
        profile_(*device.model->profile),
        celsius_(unit_for_celsius(device)),
        points_(profile_, *catalog_, celsius_),
        writes_(device, celsius_) {
    if (profile_.start) starter_ = std::make_unique<Starter>(profile_, points_, device.secrets);
  }

  [[nodiscard]] std::shared_ptr<const Catalog> catalog() const override { return catalog_; }

  [[nodiscard]] Refusal meaning_of(uint8_t exception_code) const override {
    const auto own = profile_.exceptions.find(exception_code);
    return own != profile_.exceptions.end() ? own->second : standard_refusal(exception_code);
  }

  [[nodiscard]] std::vector<PlannedRead> poll_plan() const override {
    std::vector<PlannedRead> reads;
    reads.reserve(profile_.poll_plan.blocks.size());
    for (const auto& [at, interval] : profile_.poll_plan.blocks) {
      reads.push_back({at.read(), interval});
    }
    return reads;
  }

  Task<Attempt<PollResult>> poll(Channel& channel) override {
    return starter_ ? starter_->poll(channel) : points_.poll(channel);
  }
  void forget() override {
    points_.forget();
    if (starter_) starter_->forget();
  }
  void read_all_points_again() override { points_.forget(); }
  void note_write(const Request& /*write*/, Instant /*now*/) override { points_.forget(); }

  Task<Attempt<Fields>> read_identity(Channel& channel) override {
    std::vector<const Field*> fields;
    fields.reserve(profile_.identity.size());
    for (const Field& field : profile_.identity) fields.push_back(&field);
    RegisterImage image(profile_.identity_plan, celsius_);
    auto samples = co_await read_fields(channel, image, fields, OnRefusal::go_on);
    if (!samples) co_return tl::unexpected(std::move(samples.error()));
    Fields identity;
    for (size_t i = 0; i < fields.size(); ++i) identity.emplace_back(fields[i]->name, std::move((*samples)[i].value));
    co_return identity;
  }

  Task<Attempt<std::vector<SettingValue>>> read_settings(Channel& channel) override {
    std::vector<const Field*> fields;
    fields.reserve(profile_.settings.size());
    for (const ProfileSetting& setting : profile_.settings)
      fields.push_back(setting.is_write_only ? nullptr : &setting.field);
    RegisterImage image(profile_.settings_plan, celsius_);
    auto samples = co_await read_fields(channel, image, fields, OnRefusal::go_on);
    if (!samples) co_return tl::unexpected(std::move(samples.error()));
    std::vector<SettingValue> values;
    values.reserve(fields.size());
    for (size_t i = 0; i < fields.size(); ++i)
      values.push_back(to_setting_value(profile_.settings[i].field, std::move((*samples)[i])));
    co_return values;
  }

  Task<Attempt<SettingValue>> read_setting(Channel& channel, const std::string& name) override {
    const ProfileSetting& setting = setting_named(name);
    const std::vector<const Field*> fields(1, setting.is_write_only ? nullptr : &setting.field);
    RegisterImage image(setting.plan, celsius_);
    auto samples = co_await read_fields(channel, image, fields, OnRefusal::fail);
    if (!samples) co_return tl::unexpected(std::move(samples.error()));
    co_return to_setting_value(setting.field, std::move(samples->front()));
  }

  Task<Attempt<Fingerprint>> read_fingerprint(Channel& channel, const std::vector<std::string>& settings) override {
    std::vector<const Field*> fields;
    for (const Field& field : profile_.identity) {
      if (is_serial_number(field)) fields.push_back(&field);
    }
    const size_t serial_numbers = fields.size();
    for (const std::string& name : settings) fields.push_back(&setting_named(name).field);
    const ReadPlan plan = plan_reads(fields, {}, profile_.read_rules);
    RegisterImage image(plan, celsius_);
    auto samples = co_await read_fields(channel, image, fields, OnRefusal::go_on);
    if (!samples) co_return tl::unexpected(std::move(samples.error()));
    Fingerprint found;
    for (size_t i = 0; i < fields.size(); ++i) {
      Fields& part = i < serial_numbers ? found.serial_numbers : found.settings;
      part.emplace_back(fields[i]->name, as_fact(to_setting_value(*fields[i], std::move((*samples)[i]))));
    }
    co_return found;
  }

  Task<Checked<WritePlan>> plan_write(Channel& channel, const std::string& name, const Wanted& wanted) override {
    return writes_.plan(channel, setting_named(name), wanted);
  }
  Task<Checked<WritePlan>> plan_raw_write(Channel& channel, const Request& write) override {
    return writes_.plan_raw(channel, write);
  }
  [[nodiscard]] Checked<Request> raw_request(const RawRegisters& registers) const override {
    return writes_.raw_request(registers);
  }

  [[nodiscard]] const Procedure* procedure(std::string_view name) const override {
    return find_procedure(profile_.procedures, name);
  }

 private:
  [[nodiscard]] const ProfileSetting& setting_named(const std::string& name) const {
    const auto found = std::ranges::find(catalog_->settings, name, &SettingInfo::name);
    return profile_.settings.at(static_cast<size_t>(found - catalog_->settings.begin()));
  }

  /// Shares the model, and so keeps the profile alive too.
  std::shared_ptr<const Catalog> catalog_;
  const Profile& profile_;
  const Unit* celsius_;
  PointReader points_;
  WritePlanner writes_;
  /// Null for an instrument that measures by itself.
  std::unique_ptr<Starter> starter_;
};

}  // namespace

std::unique_ptr<Driver> make_profile_driver(const DeviceConfig& device) {
  return std::make_unique<ProfileDriver>(device);
}

}  // namespace penstock
