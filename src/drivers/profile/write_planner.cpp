#include "drivers/profile/write_planner.h"

#include <fmt/format.h>

#include <cmath>

namespace penstock {
namespace {

bool shares_bits(const Bits& one, const Bits& other) {
  return one.at.table == other.at.table && one.at.address < other.at.end() && other.at.address < one.at.end() &&
         (one.mask & other.mask) != 0;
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
  plan.decode = [&field, scale](const Words& held) {
    return to_setting_value(field, decode_field(field, held, scale));
  };
  plan.is_float = field.encoding == Encoding::real;
  if (field.kind() == ValueKind::number && !plan.is_float) {
    const double step = shift_decimal(std::abs(field.scale.value), -scale.decimals);
    plan.step = scale.unit->to_published({step, field.scale.places + scale.decimals}, true);
  }
  return plan;
}

/// As a read finds it.
Location location_of(const Request& write) {
  const bool coils = write.function == Function::write_coil || write.function == Function::write_coils;
  return {coils ? Function::read_coils : Function::read_holding, write.start, write.count};
}

/// `image` holds a fresh read of the field's own plan.
Sample value_in(const RegisterImage& image, const Field& field) {
  const FieldScale scale = image.scale(field, 0);
  if (scale.unit == nullptr) return Sample::bad(std::string(scale.problem));
  const ReadPlan::Place first = image.plan().fields[0].value;
  Words words;
  while (words.size() < field.at.count) words.push_back(*image.word({first.block, first.offset + words.size()}));
  return decode_field(field, words, scale);
}

bool rescales(const Field& field, const Bits& written) {
  return (field.decimals && shares_bits(*field.decimals, written)) ||
         (field.unit_code && shares_bits(*field.unit_code, written));
}

/// A write that changes a value together with its scale gives it a meaning that no earlier read can tell.
bool rewrites_scale(const Field& field, const Bits& written) {
  return rescales(field, written) || (field.only_when && shares_bits(bits_of(*field.only_when), written));
}

}  // namespace

WritePlanner::WritePlanner(const DeviceConfig& device, const Unit* celsius)
    : profile_(*device.model->profile), celsius_(celsius) {
  for (const auto& [name, range] : device.limits) limited_.push_back(name);
}

Task<Checked<WritePlan>> WritePlanner::with_overwritten(Channel& channel, WritePlan plan,
                                                        const ProfileSetting* own) const {
  const Bits written{location_of(plan.write), plan.mask};
  for (const ProfileSetting& other : profile_.settings) {
    const Field& field = other.field;
    if (&other == own) continue;
    const bool overwritten = shares_bits({field.at, field.mask}, written);
    if (overwritten || rewrites_scale(field, written)) plan.affects.push_back(field.name);
    const bool limited = std::ranges::count(limited_, field.name) > 0;
    // A new scale moves a setpoint as surely as a new value.
    if (!other.writable || !(overwritten || (limited && rescales(field, written)))) continue;
    WrittenSetting effect{field.name};
    if (limited && !(overwritten && rewrites_scale(field, written))) {
      RegisterImage image(other.plan, celsius_);
      const std::vector<const Field*> fields(1, &field);
      const auto samples = co_await read_fields(channel, image, fields, OnRefusal::fail);
      if (!samples) co_return tl::unexpected(to_error(samples.error()));
      const Value before = value_in(image, field).value;
      image.suppose(written.at, plan.write.words);
      const Sample after = value_in(image, field);
      if (after.reason == kNotApplicable || (!overwritten && after.value == before)) continue;
      if (after.quality == Quality::bad) {
        co_return refuse(ErrorCode::out_of_range,
                         fmt::format("{} has limits in the bus map, and would be left with no valid value: {}",
                                     field.name, after.reason));
      }
      effect.value = as_number(after.value);
    }
    plan.also_written.push_back(std::move(effect));
  }
  co_return plan;
}

Task<Checked<WritePlan>> WritePlanner::plan(Channel& channel, const ProfileSetting& setting,
                                            const Wanted& wanted) const {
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
  if (!plan) co_return plan;
  plan->needless_if_held = profile_.skips_unchanged_writes;
  co_return co_await with_overwritten(channel, *std::move(plan), &setting);
}

Task<Checked<WritePlan>> WritePlanner::plan_raw(Channel& channel, const Request& write) const {
  const Location at = location_of(write);
  WritePlan plan{.write = write, .read_back = Request::read(at.table, at.address, at.count)};
  for (const ProfileSetting& setting : profile_.settings) {
    plan.moves_instrument |= setting.role && shares_bits({setting.field.at, setting.field.mask}, {at});
  }
  co_return co_await with_overwritten(channel, std::move(plan), nullptr);
}

Request WritePlanner::raw_request(const RawRegisters& registers) const {
  if (registers.values.empty()) return Request::read(registers.table, registers.address, registers.count);
  const bool coils = registers.table == Function::read_coils;
  const Function one = coils ? profile_.coil_write.value_or(Function::write_coil)
                             : profile_.register_write.value_or(Function::write_register);
  const Function several = coils ? Function::write_coils : Function::write_registers;
  return Request::write(registers.values.size() == 1 ? one : several, registers.address, registers.values);
}

}  // namespace penstock
