#include <fmt/format.h>

#include "drivers/profile/field_codec.h"
#include "model/register_codec.h"
#include "model/text.h"

namespace penstock {
namespace {

Checked<Words> encode_string(const Field& field, const Wanted& wanted) {
  const auto* given = std::get_if<std::string>(&wanted.value);
  if (given == nullptr || printable(*given) != *given) {
    return refuse(ErrorCode::bad_request, fmt::format("{} takes plain text as its value", field.name));
  }
  if (auto words = encode_text(field, *given)) return *std::move(words);
  return refuse(ErrorCode::out_of_range,
                fmt::format("{} holds at most {} bytes", field.name, 2 * field.registers() - field.skipped_bytes));
}

/// `number` is the register's own, before any scale.
Checked<uint64_t> number_bits(const Field& field, const Value& number) {
  if (const auto bits = encode_number(field, number)) return *bits;
  return refuse(ErrorCode::out_of_range, fmt::format("the value does not fit in the register of {}", field.name));
}

Checked<uint64_t> label_bits(const Field& field, const Value& value) {
  const std::string word = lower_case(to_text(value));
  const auto* flag = std::get_if<bool>(&value);
  std::vector<std::string> choices;
  for (const auto& [raw, label] : field.labels) {
    const std::string known = lower_case(label);
    if (known == word || (flag != nullptr && known == (*flag ? "on" : "off"))) return raw;
    choices.push_back(label);
  }
  return refuse(ErrorCode::out_of_range, fmt::format("{} is not a choice of {}; use one of {}", quote(to_text(value)),
                                                     field.name, fmt::join(choices, ", ")));
}

Checked<uint64_t> value_bits(const Field& field, const Value& value, const FieldScale& scale) {
  if (!field.labels.empty()) return label_bits(field, value);
  const auto number = as_number(value);
  if (field.encoding == Encoding::flag) {
    if (const auto* flag = std::get_if<bool>(&value)) return *flag ? 1 : 0;
    if (number == 0.0 || number == 1.0) return static_cast<uint64_t>(*number);
    return refuse(ErrorCode::bad_request, fmt::format("{} takes true or false", field.name));
  }
  if (!number) {
    return refuse(ErrorCode::bad_request, fmt::format("{} takes a number, not {}", field.name, quote(to_text(value))));
  }
  if (!field.range.contains(*number)) {
    const std::string range = fmt::format("{} {}", to_string(field.range), field.unit.published);
    return refuse(ErrorCode::out_of_range,
                  fmt::format("{} is outside the range of {}, {}", *number, field.name, trim(range)));
  }
  if (field.scale.value == 1 && field.offset.value == 0 && scale.decimals == 0 && !scale.unit->converts()) {
    return number_bits(field, value);
  }
  const double shown = scale.unit->from_published(*number, field.difference);
  return number_bits(field, shift_decimal(shown - field.offset.value, scale.decimals) / field.scale.value);
}

}  // namespace

Checked<Words> encode_field(const Field& field, const Wanted& wanted, const FieldScale& scale) {
  if (field.encoding == Encoding::string) return encode_string(field, wanted);
  const auto raw = wanted.raw ? number_bits(field, *wanted.raw) : value_bits(field, wanted.value, scale);
  if (!raw) return tl::unexpected(raw.error());
  return scatter_bits(field, *raw);
}

}  // namespace penstock
