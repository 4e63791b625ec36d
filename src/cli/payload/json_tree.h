#pragma once

#include <string>
#include <vector>

#include "model/value.h"

namespace penstock::cli {

/// A payload as it came. Anyone may have published it, so whatever is missing or of another type reads as null.
struct JsonTree {
  /// Empty for an array's element.
  std::string name;
  Value value;
  std::vector<JsonTree> members;

  /// Null for anything but a sound JSON object.
  static JsonTree parse(std::string_view text);

  const JsonTree& operator[](std::string_view member) const;
  /// Empty for null.
  [[nodiscard]] std::string text() const { return is_null(value) ? "" : to_text(value); }
  [[nodiscard]] std::optional<double> number() const { return as_number(value); }
  [[nodiscard]] bool is_true() const { return value == Value(true); }
};

/// Sound JSON on one line that is safe for a terminal, and still the same JSON.
std::string printable_json(std::string_view json);

/// The decimals that are worth a glance: a number's own, but four digits in all of a float's eight.
size_t decimals_to_show(const JsonTree& value);
/// A number with this many decimals, and anything else as it is.
std::string fixed_text(const JsonTree& value, size_t decimals);

/// `{"value", "unit", "quality", "reason"}` as "7.02 pH", "7.02 pH (uncertain: cleaning)" or "bad: sensor_fault".
std::string sample_text(const JsonTree& sample);
/// All of a reading's values, each after its name.
std::string reading_text(const JsonTree& reading);

}  // namespace penstock::cli
