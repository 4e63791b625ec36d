#include "drivers/profile/write_planner.h"

#include <fmt/format.h>

#include <cmath>

#include "model/register_codec.h"

namespace penstock {
namespace {

bool any_overlaps(const std::vector<Bits>& all, const Bits& written) {
  return std::ranges::any_of(all, [&written](const Bits& bits) { return bits.overlaps(written); });
}

/// `image` is of the setting's own plan. One that is not read is given zeros.
Task<Checked<Finished>> fill(Channel& channel, const ProfileSetting& setting, RegisterImage& image, bool must_read) {
  if (!must_read) {
    image.store(0, Words(image.request(0).count));
    co_return Finished{};
  }
  const std::vector<const Field*> fields(1, &setting.field);
  const auto samples = co_await read_fields(channel, image, fields, OnRefusal::fail);
  if (!samples) co_return tl::unexpected(to_error(samples.error()));
  co_return Finished{};
}

/// Makes it a write of the whole block that `image` holds.
void widen_to_block(WritePlan& plan, const RegisterImage& image) {
  const Bits own{location_of(plan.write), plan.masks};
  const Request whole = plan.read_back;
  Words words = image.words_of_block(image.plan().fields[0].value_block());
  plan.masks.assign(whole.count, 0);
  for (size_t i = 0; i < own.at.count; ++i) {
    words[own.at.address - whole.start + i] = plan.write.words[i];
    plan.masks[own.at.address - whole.start + i] = own.mask_at(i);
  }
  plan.write = Request::write(plan.write.function, whole.start, std::move(words));
}

/// `image` holds a fresh read of the setting's own plan.
Checked<WritePlan> plan_setting_write(const ProfileSetting& setting, const RegisterImage& image, const Wanted& wanted,
                                      const Location& read_back) {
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
  if (!field.other_label.empty() && !field.labels.contains(gather_bits(field, *words)))
    result = Sample::bad("unknown_code");
  if (result.quality == Quality::bad) {
    return refuse(ErrorCode::out_of_range,
                  fmt::format("the register of {} would hold no valid value: {}", field.name, result.reason));
  }
  const Bits own = field.pieces().front();
  const auto held_now = image.words_at(0, field.at);
  for (size_t i = 0; i < words->size(); ++i) (*words)[i] |= static_cast<uint16_t>(held_now[i] & ~own.mask_at(i));

  WritePlan plan{.write = Request::write(setting.write_function, field.at.address, std::move(*words)),
                 .read_back = read_back.read(),
                 .masks = own.masks,
                 .limited_value = as_number(result.value)};
  if (setting.role == ProfileSetting::Role::address) plan.new_address = static_cast<int>(*plan.limited_value);
  if (setting.role == ProfileSetting::Role::baud_rate) plan.new_baud = std::stoi(to_text(result.value));
  plan.result = to_setting_value(field, std::move(result));
  plan.decode = [&field, scale, offset = field.at.address - read_back.address](const Words& held) {
    return to_setting_value(
        field, decode_field(field, std::span(held).subspan(static_cast<size_t>(offset), field.at.count), scale));
  };
  plan.is_float = field.encoding == Encoding::real;
  if (field.kind() == ValueKind::number && !plan.is_float) {
    const double step = shift_decimal(std::abs(field.scale.value), -scale.decimals);
    plan.step = scale.unit->to_published({step, field.scale.places + scale.decimals}, true);
  }
  return plan;
}

/// A write that changes a value together with its scale gives it a meaning that no earlier read can tell.
bool rewrites_scale(const Field& field, const Bits& written) {
  const auto is_hit = [&written](const Match& match) { return match.bits().overlaps(written); };
  return any_overlaps(field.scale_bits(), written) || std::ranges::any_of(field.only_when, is_hit);
}

}  // namespace

WritePlanner::WritePlanner(const DeviceConfig& device, const Unit* celsius)
    : profile_(*device.model->profile), celsius_(celsius) {
  for (const auto& [name, range] : device.limits) limited_.push_back(name);
}

Task<Checked<WritePlan>> WritePlanner::with_overwritten(Channel& channel, WritePlan plan,
                                                        const ProfileSetting* own) const {
  const Bits written{location_of(plan.write), plan.masks};
  for (const ProfileSetting& other : profile_.settings) {
    const Field& field = other.field;
    if (&other == own) continue;
    const bool overwritten = any_overlaps(field.number_bits(), written);
    if (overwritten || rewrites_scale(field, written)) plan.affects.push_back(field.name);
    const bool limited = std::ranges::count(limited_, field.name) > 0;
    // A new scale moves a setpoint as surely as a new value.
    if (!other.writable || !(overwritten || (limited && any_overlaps(field.scale_bits(), written)))) continue;
    WrittenSetting effect{field.name};
    if (limited && !(overwritten && rewrites_scale(field, written))) {
      RegisterImage image(other.plan, celsius_);
      // What a partial write leaves in a setting that cannot be read is not known.
      if (other.is_write_only && !written.at.contains(field.at)) {
        plan.also_written.push_back(std::move(effect));
        continue;
      }
      const auto filled = co_await fill(channel, other, image, !other.is_write_only);
      if (!filled) co_return tl::unexpected(filled.error());
      const Value before = image.sample(field, 0).value;
      image.suppose(written.at, plan.write.words);
      const Sample after = image.sample(field, 0);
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

Task<Checked<Finished>> WritePlanner::check_order(Channel& channel, const ProfileSetting& setting,
                                                  const Value& value) const {
  for (const auto& pair : profile_.ordered_settings) {
    const bool is_lower = &profile_.settings[pair[0]] == &setting;
    if (!is_lower && &profile_.settings[pair[1]] != &setting) continue;
    const ProfileSetting& other = profile_.settings[pair.at(is_lower ? 1 : 0)];
    RegisterImage image(other.plan, celsius_);
    const auto filled = co_await fill(channel, other, image, true);
    if (!filled) co_return filled;
    const auto held = as_number(image.sample(other.field, 0).value);
    if (!held || (is_lower ? as_number(value) < held : as_number(value) > held)) continue;
    co_return refuse(ErrorCode::out_of_range,
                     fmt::format("{} must stay {} {}, which is {}; change that first", setting.field.name,
                                 is_lower ? "below" : "above", other.field.name, *held));
  }
  co_return Finished{};
}

Task<Checked<WritePlan>> WritePlanner::plan(Channel& channel, const ProfileSetting& setting,
                                            const Wanted& wanted) const {
  const Field& field = setting.field;
  const WholeBlock* block = profile_.read_rules.block_at(field.at);
  const bool writes_block = block != nullptr && block->is_written_whole && block->at != field.at;
  // Where nothing that the instrument holds bears on this write, it need not wait for a read.
  const bool depends_on_held =
      field.all_bits().size() > 1 || (field.mask != 0 && !field.at.holds_bits()) || writes_block;
  RegisterImage image(setting.plan, celsius_);
  const auto filled = co_await fill(channel, setting, image, depends_on_held && !setting.is_write_only);
  if (!filled) co_return tl::unexpected(filled.error());
  Checked<WritePlan> plan = plan_setting_write(setting, image, wanted, profile_.read_rules.read_for(field.at));
  if (!plan) co_return plan;
  const auto in_order = co_await check_order(channel, setting, plan->result.value);
  if (!in_order) co_return tl::unexpected(in_order.error());
  if (writes_block) widen_to_block(*plan, image);
  plan->write.is_secret = setting.is_secret;
  plan->is_write_only = setting.is_write_only;
  if (setting.is_write_only) {
    plan->read_back = profile_.poll_plan.blocks.front().at.read();
    // The register's other bits were not read, so they are overwritten too.
    plan->masks.clear();
  }
  plan->steps_before = setting.steps_before;
  plan->steps_after = setting.steps_after;
  // A value that it holds may never have been applied.
  plan->needless_if_held = profile_.skips_unchanged_writes && !setting.is_write_only && setting.steps_after.empty();
  co_return co_await with_overwritten(channel, *std::move(plan), &setting);
}

Task<Checked<WritePlan>> WritePlanner::plan_raw(Channel& channel, const Request& write) const {
  const Location at = location_of(write);
  WritePlan plan{.write = write, .read_back = profile_.read_rules.read_for(at).read()};
  if (!write.is_write()) co_return plan;
  for (const ProfileSetting& setting : profile_.settings) {
    if (!any_overlaps(setting.field.number_bits(), {at})) continue;
    plan.moves_instrument |= setting.role.has_value();
    plan.is_write_only |= setting.is_write_only;
  }
  co_return co_await with_overwritten(channel, std::move(plan), nullptr);
}

Checked<Request> WritePlanner::raw_request(const RawRegisters& registers) const {
  const Location at{registers.table, registers.address, registers.count};
  for (const ProfileSetting& setting : profile_.settings) {
    if (setting.is_secret && setting.field.at.overlaps(at))
      return refuse(ErrorCode::not_allowed,
                    fmt::format("that holds the secret {}, which only set may write", setting.field.name));
  }
  // A write is read back with the whole of its block.
  if (profile_.read_rules.has_secret(registers.values.empty() ? at : profile_.read_rules.read_for(at)))
    return refuse(ErrorCode::not_allowed, "that takes in the register of a secret, which only the profile may use");
  if (registers.values.empty()) return at.read();
  const bool coils = registers.table == Function::read_coils;
  const Function one = coils ? profile_.coil_write.value_or(Function::write_coil)
                             : profile_.register_write.value_or(Function::write_register);
  const Function several = coils ? Function::write_coils : Function::write_registers;
  return Request::write(registers.values.size() == 1 ? one : several, registers.address, registers.values);
}

}  // namespace penstock
