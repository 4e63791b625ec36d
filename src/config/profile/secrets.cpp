// Which secrets a profile has, and in which registers.
#include <set>

#include "config/profile/reading.h"

namespace penstock {
namespace {

std::vector<const WriteStep*> all_write_steps(const Profile& profile) {
  std::vector<const WriteStep*> writes;
  const auto note = [&writes](const auto& action) {
    if (const auto* write = std::get_if<WriteStep>(&action)) writes.push_back(write);
  };
  if (profile.start) std::ranges::for_each(profile.start->steps, note);
  for (const ProfileSetting& setting : profile.settings) {
    std::ranges::for_each(setting.steps_before, note);
    std::ranges::for_each(setting.steps_after, note);
  }
  for (const Procedure& procedure : profile.procedures) {
    const auto* body = std::get_if<InstrumentSteps>(&procedure.body);
    if (body == nullptr) continue;
    std::ranges::for_each(body->steps, note, &Step::action);
    std::ranges::for_each(body->cleanup, note, &Step::action);
  }
  return writes;
}

}  // namespace

Location registers_of_part(const WriteStep& step, const WritePart& part) {
  const auto bytes_of = [](const WritePart& one) { return one.is_byte ? size_t{1} : 2 * one.layout.registers(); };
  size_t before = 0;
  for (const WritePart& earlier : std::span(step.parts.data(), &part)) before += bytes_of(earlier);
  return {location_of(step.request).table, static_cast<uint16_t>(step.request.start + before / 2),
          static_cast<uint16_t>((before + bytes_of(part) + 1) / 2 - before / 2)};
}

std::vector<std::string> secrets_of(const Profile& profile) {
  std::set<std::string> names;
  for (const WriteStep* write : all_write_steps(profile)) {
    for (const WritePart& part : write->parts) {
      if (const auto* secret = std::get_if<SecretName>(&part.source)) names.insert(secret->name);
    }
  }
  return {names.begin(), names.end()};
}

std::vector<Location> secret_registers_of(const Profile& profile) {
  std::vector<Location> registers;
  const auto add = [&](const Location& at) {
    if (std::ranges::count(registers, at) > 0) return;
    registers.push_back(at);
    if (profile.reads_holding_as_input && at.table == Function::read_holding)
      registers.push_back({Function::read_input, at.address, at.count});
  };
  for (const ProfileSetting& setting : profile.settings) {
    if (setting.is_secret) add(setting.field.at);
  }
  for (const WriteStep* write : all_write_steps(profile)) {
    for (const WritePart& part : write->parts) {
      if (std::holds_alternative<SecretName>(part.source)) add(registers_of_part(*write, part));
    }
  }
  return registers;
}

}  // namespace penstock
