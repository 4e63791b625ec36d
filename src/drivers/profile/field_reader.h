// Reads a list of a profile's fields once, outside the poll.
#pragma once

#include "drivers/interface/driver.h"
#include "drivers/profile/register_image.h"

namespace penstock {

enum class OnRefusal { fail, go_on };

/// Reads all of the image's plan. `fields` are the plan's, with null for a write-only setting.
Task<Attempt<std::vector<Sample>>> read_fields(Channel& channel, RegisterImage& image,
                                               const std::vector<const Field*>& fields, OnRefusal on_refusal);

/// Plans and reads one field alone.
Task<Attempt<Sample>> read_one_field(Channel& channel, const Field& field, const ReadRules& rules);

inline SettingValue to_setting_value(const Field& field, Sample sample) {
  return {field.name, std::move(sample.value), field.unit.published, std::move(sample.reason)};
}

}  // namespace penstock
