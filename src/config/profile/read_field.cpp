// The keys that say what a value's raw number means.
#include <fmt/format.h>

#include <cmath>
#include <set>

#include "config/profile/reading.h"

namespace penstock {
namespace {

using yaml::Item;

constexpr std::string_view kOtherCodes = "other";

/// A whole number in other registers, which bears on a value.
Layout read_operand(const Item& item, const FieldDefaults& defaults, std::string_view usual_type,
                    yaml::Keys keys = {}) {
  item.allow(with_location(with_coding(std::move(keys))));
  Layout layout = read_layout(item, defaults, usual_type);
  if (layout.is_text()) item["type"].forbid("must be a number here");
  return layout;
}

std::map<uint64_t, std::string> read_codes(const Item& item, const Field& field,
                                           std::optional<std::string> (Item::*read_word)() const) {
  std::map<uint64_t, std::string> codes;
  for (const Item& entry : item.entries()) {
    if (item.key() == "labels" && entry.key() == kOtherCodes) continue;
    const auto raw = raw_bits_of(entry.key(), field);
    if (!raw) {
      entry.error(fmt::format("{} is not a number that fits in {} bits; write the register's own number, like 0x7FFF",
                              quote(entry.key()), field.width()));
    } else if (!codes.emplace(*raw, (entry.*read_word)().value_or("")).second) {
      entry.error(fmt::format("{} is the same number as an earlier key; keep one", quote(entry.key())));
    }
  }
  return codes;
}

std::map<uint64_t, std::string> read_labels(const Item& item, const Field& field) {
  auto labels = read_codes(item["labels"], field, &Item::text);
  std::set<std::string> seen;
  for (const auto& [raw, label] : labels) {
    if (item["write"] && !seen.insert(lower_case(label)).second) {
      item["labels"].forbid(fmt::format("has {} twice; a writable value needs one number for each", quote(label)));
    }
  }
  return labels;
}

void read_unit_codes(const Item& code, const FieldDefaults& defaults, bool is_asked, Field& field) {
  field.unit_code = read_operand(code, defaults, "uint16", {"codes"});
  for (const Item& entry : code.required("codes", "{0: mg/L, 1: ug/L}").entries()) {
    const auto number = entry.key().starts_with('-') ? std::nullopt : raw_bits_of(entry.key(), *field.unit_code);
    if (!number) {
      entry.error(fmt::format("{} is not a number that these bits can hold; correct it", quote(entry.key())));
    } else if (!field.unit_codes.emplace(*number, find_unit(entry.text().value_or(""))).second) {
      entry.error(fmt::format("{} is the same number as an earlier key; keep one", quote(entry.key())));
    }
  }
  if (is_asked) field.publish_codes_as(field.unit.published);
  const auto converts = [&field](const auto& coded) { return coded.second.published == field.unit.published; };
  if (std::ranges::none_of(field.unit_codes, converts) && !field.unit.published.empty())
    code["codes"].forbid(
        fmt::format("has no unit that converts to {}; add one, or choose one with publish_as", field.unit.published));
}

void read_unit(const Item& item, const FieldDefaults& defaults, Field& field) {
  const std::string own = item["unit"].text().value_or("");
  const auto asked = item["publish_as"]     ? item["publish_as"].text()
                     : defaults.keeps_units ? std::optional(own)
                                            : std::nullopt;
  const auto unit = asked ? convert_unit(own, *asked) : find_unit(own);
  if (const std::string doubt = asked ? doubt_about_units(own, *asked) : ""; !doubt.empty() && item["publish_as"])
    item["publish_as"].error(doubt);
  else if (!unit)
    item["publish_as"].forbid(
        own.empty()
            ? "needs a unit beside it"
            : fmt::format("{} cannot be converted from {}; choose a unit of the same kind", quote(*asked), quote(own)));
  yaml::assign(field.unit, unit);
  yaml::assign(field.difference, item["difference"].flag());
  if (!is_temperature_unit(field.unit.published)) item["difference"].forbid("is for temperatures; remove it");
  if (!item["unit"]) item["unit_code"].forbid("needs a unit beside it, which says what the value measures; add one");
  if (item["unit_code"]) read_unit_codes(item["unit_code"], defaults, asked.has_value(), field);
}

/// Bounded, so that no register can scale to infinity.
std::optional<Decimal> read_factor(const Item& item) {
  const auto number = item.number();
  if (!number) return std::nullopt;
  if (*number == 0 || (std::abs(*number) >= 1e-15 && std::abs(*number) <= 1e15)) return to_decimal(*number);
  item.forbid("is too large or too small; keep it between 1e-15 and 1e15");
  return std::nullopt;
}

void read_scaling(const Item& item, const FieldDefaults& defaults, Field& field) {
  yaml::assign(field.scale, read_factor(item["scale"]));
  if (field.scale.value == 0) item["scale"].forbid("of 0 would make every value the same; use one like 0.01");
  yaml::assign(field.offset, read_factor(item["offset"]));
  const Item decimals = item["decimals"];
  if (decimals.is(yaml::TreeNode::Kind::mapping)) {
    field.decimals = read_operand(decimals, defaults, "uint16");
  } else if (const auto places = decimals.integer(0, 9)) {
    item["scale"].forbid("cannot stand beside a fixed number of decimals; keep one of them");
    field.scale = {shift_decimal(1, -*places), *places};
  }
  if (item["exponent"]) field.exponent = read_operand(item["exponent"], defaults, "int16");
  if (const Item fraction = item["fraction"]) {
    field.fraction = read_operand(fraction, defaults, "uint16", {"scale"});
    if (field.fraction->encoding != Encoding::real) std::ignore = fraction.required("scale", "0.001");
    yaml::assign(field.fraction_scale, read_factor(fraction["scale"]));
  }
  if (item["negative_when"]) field.negative_when = read_match(item["negative_when"], defaults);
  read_unit(item, defaults, field);
  field.range = read_range(item["range"]);
  for (auto* edge : {&field.range.min, &field.range.max}) {
    if (*edge && field.unit.converts()) *edge = field.unit.to_published(to_decimal(**edge), field.difference);
  }
}

}  // namespace

Field read_unnamed_field(const Item& item, const FieldDefaults& defaults, yaml::Keys further_keys) {
  const yaml::Keys number_keys{"scale", "offset",     "decimals",  "exponent",   "fraction", "negative_when",
                               "unit",  "publish_as", "unit_code", "difference", "range"};
  further_keys.insert(further_keys.end(), number_keys.begin(), number_keys.end());
  further_keys.insert(further_keys.end(), {"name", "registers", "skip_bytes", "labels", "sentinels", "only_when"});
  item.allow(with_location(with_coding(std::move(further_keys))));

  Field field{read_layout(item, defaults), item["name"].name().value_or("")};
  if (field.is_text()) {
    for (const auto* key : {"labels", "sentinels"}) item[key].forbid("does not apply to text; remove it");
  } else {
    field.labels = read_labels(item, field);
    const Item other = item["labels"][kOtherCodes];
    yaml::assign(field.other_label, other.text());
    if (field.labels.empty()) other.forbid("needs at least one number with a label beside it");
    field.sentinels = read_codes(item["sentinels"], field, &Item::name);
  }
  if (field.kind() == ValueKind::number) {
    read_scaling(item, defaults, field);
  } else {
    for (const auto key : number_keys) item[key].forbid("is for numbers, not for bits, labels or text; remove it");
  }
  field.only_when = read_matches(item["only_when"], defaults);
  return field;
}

Field read_field(const Item& item, const FieldDefaults& defaults, yaml::Keys further_keys) {
  std::ignore = item.required("name", "temperature");
  return read_unnamed_field(item, defaults, std::move(further_keys));
}

}  // namespace penstock
