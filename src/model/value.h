// A value, and a sample with its quality.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "model/doubt.h"
#include "model/time.h"

namespace penstock {

/// Empty is null. A double is always finite, and is the nearest one to the decimal that the instrument means.
using Value = std::variant<std::monostate, bool, int64_t, uint64_t, double, std::string>;
/// Named values in a fixed order.
using Fields = std::vector<std::pair<std::string, Value>>;

inline bool is_null(const Value& value) { return std::holds_alternative<std::monostate>(value); }
/// Empty for null, booleans and text.
std::optional<double> as_number(const Value& value);
/// "7.5" as 7.5. Anything else stays as it is, and so does a text that could mean two numbers, like "1,500".
Value number_if_spelt(Value value);
std::string to_text(const Value& value);
/// "7.02 pH", or the value alone where `unit` is empty.
std::string with_unit(const Value& value, std::string_view unit);
const Value* find_field(const Fields& fields, std::string_view name);

/// Rounds half away from zero as decimal arithmetic would: 4.345 to two places is 4.35.
double round_decimal(double value, int decimals);
/// `raw` times ten to the power of `exponent`, with no binary residue: (702, -2) is 7.02.
double shift_decimal(double raw, int exponent);

enum class Quality { good, uncertain, bad };
std::string_view to_string(Quality quality);

/// One point's part of a reading. A driver gives a value, or the reason for having none. Only control's QualityJudge
/// makes it uncertain.
struct Sample {
  Value value;
  Quality quality = Quality::good;
  std::string reason;
  std::optional<double> uncorrected;
  /// When it was read, where that is not the reading's own time.
  std::optional<WallTime> read_at;
  /// It has a slower interval, and is repeated from an earlier poll.
  bool carried_over = false;
  Doubts doubts;
  /// The corrected value, where that lies outside the point's range and is not published.
  std::optional<double> beyond_range;

  static Sample good(Value value) { return {.value = std::move(value)}; }
  static Sample bad(std::string reason) { return {.quality = Quality::bad, .reason = std::move(reason)}; }
};

}  // namespace penstock
