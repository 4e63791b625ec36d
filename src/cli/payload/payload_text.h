// Payloads as text for a person.
#pragma once

#include "model/json_view.h"

namespace penstock::cli {

/// Sound JSON on one line that is safe for a terminal, and still the same JSON.
std::string printable_json(std::string_view json);

/// The decimals that are worth a glance: a number's own, but four digits in all of a float's eight.
size_t decimals_to_show(const JsonView& value);
/// A number with this many decimals, and anything else as it is.
std::string fixed_text(const JsonView& value, size_t decimals);

/// `{"value", "unit", "quality", "reason"}` as "7.02 pH", "7.02 pH (uncertain: cleaning)" or "bad: sensor_fault".
std::string sample_text(const JsonView& sample);
/// All of a reading's values, each after its name.
std::string reading_text(const JsonView& reading);
/// For a gateway whose status has not come.
std::string not_seen_text(std::string_view gateway_id);

}  // namespace penstock::cli
