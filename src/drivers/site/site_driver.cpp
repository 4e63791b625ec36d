#include "drivers/site/site_driver.h"

namespace penstock {
namespace {

class SiteDriver final : public Driver {
 public:
  SiteDriver(std::unique_ptr<Driver> driver, const DeviceConfig& device)
      : driver_(std::move(driver)), model_(device.model), points_(device.points) {}

  [[nodiscard]] std::shared_ptr<const Catalog> catalog() const override {
    if (auto present = driver_->catalog(); present != own_catalog_) {
      own_catalog_ = std::move(present);
      catalog_ = model_->profile ? std::shared_ptr<const Catalog>(model_, &model_->catalog)
                                 : std::make_shared<const Catalog>(with_site_points(*own_catalog_, nullptr, points_));
    }
    return catalog_;
  }

  Task<Attempt<PollResult>> poll(Channel& channel) override {
    Attempt<PollResult> polled = co_await driver_->poll(channel);
    if (polled) convert(*polled);
    co_return polled;
  }

  [[nodiscard]] const Procedure* procedure(std::string_view name) const override {
    return changed(driver_->procedure(name));
  }
  [[nodiscard]] const Procedure* variant_of(std::string_view name, const Arguments& arguments) const override {
    return changed(driver_->variant_of(name, arguments));
  }

  [[nodiscard]] Refusal meaning_of(uint8_t code) const override { return driver_->meaning_of(code); }
  [[nodiscard]] std::vector<PlannedRead> poll_plan() const override { return driver_->poll_plan(); }
  void forget() override { driver_->forget(); }
  void read_all_points_again() override { driver_->read_all_points_again(); }
  Task<Attempt<Fields>> read_identity(Channel& channel) override { return driver_->read_identity(channel); }
  Task<Attempt<std::vector<SettingValue>>> read_settings(Channel& channel) override {
    return driver_->read_settings(channel);
  }
  Task<Attempt<SettingValue>> read_setting(Channel& channel, const std::string& name) override {
    return driver_->read_setting(channel, name);
  }
  Task<Attempt<Fingerprint>> read_fingerprint(Channel& channel, const std::vector<std::string>& settings) override {
    return driver_->read_fingerprint(channel, settings);
  }
  Task<Checked<WritePlan>> plan_write(Channel& channel, const std::string& name, const Wanted& wanted) override {
    return driver_->plan_write(channel, name, wanted);
  }
  Task<Checked<WritePlan>> plan_raw_write(Channel& channel, const Request& write) override {
    return driver_->plan_raw_write(channel, write);
  }
  [[nodiscard]] Checked<Request> raw_request(const RawRegisters& registers) const override {
    return driver_->raw_request(registers);
  }
  void note_write(const Request& write, Instant now) override { driver_->note_write(write, now); }
  Task<Attempt<Fields>> perform(Channel& channel, const Arguments& arguments) override {
    return driver_->perform(channel, arguments);
  }

 private:
  void convert(PollResult& polled) const {
    const auto own = driver_->catalog();
    for (const SitePoint& site : points_) {
      if (const auto index = index_of_named(own->points, site.own_name)) site.convert(polled.samples[*index]);
    }
    if (polled.alarms.size() == model_->catalog.alarms.size()) return;
    for (size_t index = polled.alarms.size(); index-- > 0;) {
      if (site_alarm_name_of(points_, own->alarms[index].name).empty())
        polled.alarms.erase(polled.alarms.begin() + static_cast<ptrdiff_t>(index));
    }
  }

  const Procedure* changed(const Procedure* own) const {
    if (own == nullptr) return nullptr;
    const auto& kept = procedures_.try_emplace(own, with_site_points(*own, points_)).first->second;
    return kept ? &*kept : nullptr;
  }

  std::unique_ptr<Driver> driver_;
  std::shared_ptr<const InstrumentModel> model_;
  SitePoints points_;
  // Made when they are first asked for.
  mutable std::shared_ptr<const Catalog> own_catalog_;
  mutable std::shared_ptr<const Catalog> catalog_;
  mutable std::map<const Procedure*, std::optional<Procedure>> procedures_;
};

}  // namespace

std::unique_ptr<Driver> with_site_points(std::unique_ptr<Driver> driver, const DeviceConfig& device) {
  return std::make_unique<SiteDriver>(std::move(driver), device);
}

}  // namespace penstock
