#include "drivers/profile/profile_driver.h"

#include <fmt/format.h>

#include <cmath>

#include "drivers/profile/point_reader.h"

namespace penstock {
namespace {

enum class OnRefusal { fail, go_on };

/// Reads all of a plan. `fields` are the plan's.
Task<Attempt<std::vector<Sample>>> read_fields(Channel& channel, RegisterImage& image,
                                               const std::vector<const Field*>& fields, OnRefusal on_refusal) {
  std::vector<Sample> samples;
  size_t unread = 0;
  int rereads = 0;
  while (samples.size() < fields.size()) {
    std::optional<size_t> block;
    if (unread < image.plan().blocks.size()) {
      block = unread++;
    } else if (rereads++ < RegisterImage::kMostRereads) {
      block = image.block_to_settle(samples.size());
    }
    if (!block) {
      samples.push_back(image.sample(*fields[samples.size()], samples.size()));
      rereads = 0;
      continue;
    }
    const Request request = image.request(*block);
    Outcome outcome = co_await channel.exchange(request);
    if (!outcome && (on_refusal == OnRefusal::fail || !is_sign_of_life(outcome.error()))) {
      co_return tl::unexpected(std::move(outcome.error()));
    }
    image.store(*block, std::move(outcome));
  }
  co_return samples;
}

SettingValue to_setting_value(const Field& field, Sample sample) {
  return {field.name, std::move(sample.value), field.unit.published, std::move(sample.reason)};
}

bool shares_bits(const Bits& bits, const Field& written) {
  return bits.at.table == written.at.table && bits.at.address < written.at.end() &&
         written.at.address < bits.at.end() && (bits.mask & written.mask) != 0;
}

/// Whether writing `written` can change the value or the meaning of `other`.
bool bears_on(const Field& written, const Field& other) {
  return shares_bits({other.at, other.mask}, written) || (other.decimals && shares_bits(*other.decimals, written)) ||
         (other.unit_code && shares_bits(*other.unit_code, written)) ||
         (other.only_when && shares_bits(bits_of(*other.only_when), written));
}

/// `image` holds a fresh read of the setting's own plan.
Checked<WritePlan> plan_setting_write(const ProfileSetting& setting, const RegisterImage& image, const Wanted& wanted) {
  const Field& field = setting.field;
  const FieldScale scale = image.scale(field, 0);
  if (scale.problem == kNotApplicable) {
    return refuse(ErrorCode::not_allowed, fmt::format("{} does not apply as the instrument is set now", field.name));
  }
  if (!scale.problem.empty()) {
    return refuse(ErrorCode::scale_unknown, fmt::format("the scale of {} is not known: {}", field.name, scale.problem));
  }
  const auto asked = as_number(wanted.value);
  if (setting.role && asked && *asked != std::round(*asked)) {
    return refuse(ErrorCode::bad_request, fmt::format("{} takes a whole number", field.name));
  }
  auto words = encode_field(field, wanted, scale);
  if (!words) return tl::unexpected(std::move(words.error()));
  Sample result = decode_field(field, *words, scale);
  if (result.quality == Quality::bad) {
    return refuse(ErrorCode::out_of_range,
                  fmt::format("the register of {} would hold no valid value: {}", field.name, result.reason));
  }
  words->front() |= static_cast<uint16_t>(*image.word(image.plan().fields[0].value) & ~field.mask);

  WritePlan plan{.write = Request::write(setting.write_function, field.at.address, std::move(*words)),
                 .read_back = Request::read(field.at.table, field.at.address, field.at.count),
                 .mask = field.mask,
                 .limited_value = as_number(result.value)};
  if (setting.role == ProfileSetting::Role::address) plan.new_address = static_cast<int>(*plan.limited_value);
  if (setting.role == ProfileSetting::Role::baud_rate) plan.new_baud = std::stoi(to_text(result.value));
  plan.result = to_setting_value(field, std::move(result));
  return plan;
}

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
        points_(profile_, *catalog_, celsius_) {}

  [[nodiscard]] std::shared_ptr<const Catalog> catalog() const override { return catalog_; }

  [[nodiscard]] Refusal meaning_of(uint8_t exception_code) const override {
    const auto own = profile_.exceptions.find(exception_code);
    return own != profile_.exceptions.end() ? own->second : standard_refusal(exception_code);
  }

  [[nodiscard]] std::vector<PlannedRead> poll_plan() const override {
    std::vector<PlannedRead> reads;
    reads.reserve(profile_.poll_plan.blocks.size());
    for (const auto& [at, interval] : profile_.poll_plan.blocks) {
      reads.push_back({Request::read(at.table, at.address, at.count), interval});
    }
    return reads;
  }

  Task<Attempt<Scan>> poll(Channel& channel) override { return points_.poll(channel); }
  void forget() override { points_.forget(); }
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
    for (const ProfileSetting& setting : profile_.settings) fields.push_back(&setting.field);
    RegisterImage image(profile_.settings_plan, celsius_);
    auto samples = co_await read_fields(channel, image, fields, OnRefusal::go_on);
    if (!samples) co_return tl::unexpected(std::move(samples.error()));
    std::vector<SettingValue> values;
    values.reserve(fields.size());
    for (size_t i = 0; i < fields.size(); ++i) values.push_back(to_setting_value(*fields[i], std::move((*samples)[i])));
    co_return values;
  }

  Task<Attempt<SettingValue>> read_setting(Channel& channel, const std::string& name) override {
    const ProfileSetting& setting = setting_named(name);
    const std::vector<const Field*> fields(1, &setting.field);
    RegisterImage image(setting.plan, celsius_);
    auto samples = co_await read_fields(channel, image, fields, OnRefusal::fail);
    if (!samples) co_return tl::unexpected(std::move(samples.error()));
    co_return to_setting_value(setting.field, std::move(samples->front()));
  }

  Task<Checked<WritePlan>> plan_write(Channel& channel, const std::string& name, const Wanted& wanted) override {
    const ProfileSetting& setting = setting_named(name);
    const Field& field = setting.field;
    RegisterImage image(setting.plan, celsius_);
    if (field.decimals || field.unit_code || field.only_when || (field.mask != 0xFFFF && !field.at.holds_bits())) {
      const std::vector<const Field*> fields(1, &field);
      const auto samples = co_await read_fields(channel, image, fields, OnRefusal::fail);
      if (!samples) co_return tl::unexpected(to_error(samples.error()));
    } else {
      // Nothing that the instrument holds bears on this write, so it need not wait for a read.
      image.store(0, Words(field.at.count));
    }
    Checked<WritePlan> plan = plan_setting_write(setting, image, wanted);
    for (const ProfileSetting& other : profile_.settings) {
      if (plan && &other != &setting && bears_on(field, other.field)) plan->affects.push_back(other.field.name);
    }
    co_return plan;
  }

  [[nodiscard]] const Procedure* procedure(std::string_view name) const override {
    const auto found = std::ranges::find(profile_.procedures, name,
                                         [](const Procedure& known) -> std::string_view { return known.info.name; });
    return found != profile_.procedures.end() ? &*found : nullptr;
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
};

}  // namespace

std::unique_ptr<Driver> make_profile_driver(const DeviceConfig& device) {
  return std::make_unique<ProfileDriver>(device);
}

}  // namespace penstock
