// Which secrets a profile has, and in which registers.
#include <set>

#include "config/profile/reading.h"

namespace penstock {

Location registers_of_part(const WriteStep& step, const WritePart& part) {
  size_t before = 0;
  for (const WritePart& earlier : std::span(step.parts.data(), &part)) before += earlier.bytes();
  return {location_of(step.request).table, static_cast<uint16_t>(step.request.start + before / 2),
          static_cast<uint16_t>((before + part.bytes() + 1) / 2 - before / 2)};
}

std::vector<std::string> secrets_of(const Profile& profile) {
  std::set<std::string> names;
  for (const WriteStep* write : sending_steps(profile)) {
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
  for (const WriteStep* write : sending_steps(profile)) {
    for (const WritePart& part : write->parts) {
      if (std::holds_alternative<SecretName>(part.source)) add(registers_of_part(*write, part));
    }
  }
  return registers;
}

}  // namespace penstock
