#include <fmt/format.h>

#include <array>
#include <cmath>
#include <limits>
#include <set>

#include "config/profile/reading.h"
#include "config/yaml/values.h"
#include "model/text.h"

namespace penstock {
namespace {

using yaml::Item;

struct FieldType {
  std::string_view name;
  Encoding encoding;
  /// Zero where `registers` says.
  int registers;
};

constexpr std::array<FieldType, 15> kFieldTypes{{
    {"uint16", Encoding::unsigned_integer, 1},
    {"int16", Encoding::signed_integer, 1},
    {"uint32", Encoding::unsigned_integer, 2},
    {"int32", Encoding::signed_integer, 2},
    {"uint64", Encoding::unsigned_integer, 4},
    {"int64", Encoding::signed_integer, 4},
    {"float32", Encoding::real, 2},
    {"float64", Encoding::real, 4},
    {"bcd16", Encoding::bcd, 1},
    {"bcd32", Encoding::bcd, 2},
    {"bcd64", Encoding::bcd, 4},
    {"bool", Encoding::flag, 1},
    {"string", Encoding::string, 0},
    {"hex", Encoding::hex, 0},
    {"version", Encoding::version, 1},
}};

/// From `bit: 3` or `bits: 8-15`.
uint16_t read_bit_mask(const Item& item, const Location& at) {
  if (at.holds_bits() || at.count > 1) {
    for (const auto* key : {"bit", "bits", "mask"}) item[key].forbid("is for a value in one register; remove it");
    return at.holds_bits() ? 1 : 0xFFFF;
  }
  if (item["bit"]) {
    item["bits"].forbid("cannot stand beside bit; keep one of them");
    return static_cast<uint16_t>(1U << item["bit"].integer(0, 15).value_or(0));
  }
  const auto text = item["bits"].text();
  if (!text) return 0xFFFF;
  const size_t dash = text->find('-');
  const auto first = yaml::parse_whole(text->substr(0, dash));
  const auto second = yaml::parse_whole(dash == std::string::npos ? "" : text->substr(dash + 1));
  if (!first || !second || second->negative || first->magnitude > 15 || second->magnitude > 15) {
    item["bits"].forbid(quote(*text) + " is not understood; write it like 8-15, where bit 0 is the lowest of 16");
    return 0xFFFF;
  }
  const auto [low, high] = std::minmax(first->magnitude, second->magnitude);
  return static_cast<uint16_t>(all_ones(static_cast<int>(high - low + 1)) << low);
}

Bits read_bits(const Item& item, const ReadRules& rules, yaml::Keys keys) {
  keys.insert(keys.end(), {"bit", "bits"});
  item.allow(with_location(std::move(keys)));
  const Location at = read_location(item, 1, rules);
  return {at, read_bit_mask(item, at)};
}

/// The raw bits that a key of `labels` or `sentinels` stands for. -32768 and 0x8000 are the same int16.
std::optional<uint64_t> raw_bits_of(std::string_view text, const Field& field) {
  if (field.encoding == Encoding::real && text.find_first_of("xX") == std::string_view::npos) {
    const auto real = yaml::parse_real(text);
    if (!real) return std::nullopt;
    if (field.at.count == 4) return std::bit_cast<uint64_t>(*real);
    if (std::abs(*real) > std::numeric_limits<float>::max()) return std::nullopt;
    return std::bit_cast<uint32_t>(static_cast<float>(*real));
  }
  const bool digits = field.encoding == Encoding::bcd && text.find_first_not_of("0123456789") == std::string_view::npos;
  const auto whole = yaml::parse_whole((digits ? "0x" : "") + std::string(text));
  const uint64_t ones = all_ones(field.width());
  if (!whole || whole->magnitude > (whole->negative ? ones / 2 + 1 : ones)) return std::nullopt;
  return whole->negative ? (0 - whole->magnitude) & ones : whole->magnitude;
}

std::map<uint64_t, std::string> read_codes(const Item& item, const Field& field,
                                           std::optional<std::string> (Item::*read_word)() const) {
  std::map<uint64_t, std::string> codes;
  for (const Item& entry : item.entries()) {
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

void read_layout(const Item& item, const FieldDefaults& defaults, Field& field) {
  yaml::Keys names;
  for (const FieldType& type : kFieldTypes) names.push_back(type.name);
  const auto chosen = item["type"].choice(names);
  // A type that is not known is taken for one that suits the other keys, so that it is the only error.
  const std::string_view stand_in = item["registers"] ? "string"
                                    : item["bit"]     ? "bool"
                                    : item["bits"]    ? "uint16"
                                                      : "uint32";
  const FieldType& type =
      chosen || !item["type"] ? kFieldTypes.at(chosen.value_or(0)) : *find_named(kFieldTypes, stand_in);
  int count = type.registers;
  if (count == 0) {
    count = item.required("registers", "8").integer(1, 123).value_or(1);
  } else {
    item["registers"].forbid("is for the types string and hex; remove it");
  }
  field.at = read_location(item, count, defaults.rules);
  field.encoding = type.encoding;
  field.mask = read_bit_mask(item, field.at);
  if (field.at.holds_bits() || item["bit"]) {
    // With a longer type it is `bit` that has the error.
    if (type.encoding != Encoding::flag && (field.at.count == 1 || !item["bit"]))
      item["type"].forbid("does not apply to a single bit; remove it");
    field.encoding = Encoding::flag;
  }
  if (field.encoding > Encoding::flag && field.at.count == 1) item["bits"].forbid("does not apply to text; remove it");

  const bool long_number = field.at.count > 1 && field.encoding < Encoding::flag;
  if (long_number) {
    field.low_word_first = defaults.low_word_first;
    field.low_byte_first = defaults.low_byte_first;
  }
  read_byte_order(item["byte_order"], field.low_word_first, field.low_byte_first);
  if (field.mask != 0xFFFF) {
    item["byte_order"].forbid("does not apply to bits; count them as they are on the wire");
  } else if (field.at.count == 1 && field.low_word_first && !field.low_byte_first) {
    item["byte_order"].forbid("CDAB has no effect on one register; give the type, or use BADC to swap its bytes");
  }
}

void read_unit(const Item& item, const ReadRules& rules, Field& field) {
  field.unit = find_unit(item["unit"].text().value_or(""));
  yaml::assign(field.difference, item["difference"].flag());
  if (field.unit.published != "degC") item["difference"].forbid("is for temperatures; remove it");
  const Item code = item["unit_code"];
  if (!code) return;
  if (!item["unit"]) code.forbid("needs a unit beside it, which says what the value measures; add one");
  field.unit_code = read_bits(code, rules, {"codes"});
  bool reachable = false;
  for (const Item& entry : code.required("codes", "{0: mg/L, 1: ug/L}").entries()) {
    const auto number = yaml::parse_whole(entry.key());
    const Unit unit = find_unit(entry.text().value_or(""));
    reachable = reachable || unit.published == field.unit.published;
    if (!number || number->negative || number->magnitude > all_ones(std::popcount(field.unit_code->mask))) {
      entry.error(fmt::format("{} is not a number that these bits can hold; correct it", quote(entry.key())));
    } else if (!field.unit_codes.emplace(static_cast<int>(number->magnitude), unit).second) {
      entry.error(fmt::format("{} is the same number as an earlier key; keep one", quote(entry.key())));
    }
  }
  if (!reachable && !field.unit.published.empty())
    code["codes"].forbid(fmt::format("has no unit that converts to {}; add one", field.unit.published));
}

/// Bounded, so that no register can scale to infinity.
std::optional<Decimal> read_factor(const Item& item) {
  const auto number = item.number();
  if (!number) return std::nullopt;
  if (*number == 0 || (std::abs(*number) >= 1e-15 && std::abs(*number) <= 1e15)) return to_decimal(*number);
  item.forbid("is too large or too small; keep it between 1e-15 and 1e15");
  return std::nullopt;
}

void read_scaling(const Item& item, const ReadRules& rules, Field& field) {
  yaml::assign(field.scale, read_factor(item["scale"]));
  if (field.scale.value == 0) item["scale"].forbid("of 0 would make every value the same; use one like 0.01");
  yaml::assign(field.offset, read_factor(item["offset"]));
  const Item decimals = item["decimals"];
  if (decimals.is(yaml::TreeNode::Kind::mapping)) {
    field.decimals = read_bits(decimals, rules, {});
  } else if (const auto places = decimals.integer(0, 9)) {
    item["scale"].forbid("cannot stand beside a fixed number of decimals; keep one of them");
    field.scale = {shift_decimal(1, -*places), *places};
  }
  read_unit(item, rules, field);
  field.range = read_range(item["range"]);
  for (auto* edge : {&field.range.min, &field.range.max}) {
    if (*edge && field.unit.converts()) *edge = field.unit.to_published(to_decimal(**edge), field.difference);
  }
}

}  // namespace

void read_byte_order(const Item& item, bool& low_word_first, bool& low_byte_first) {
  const auto index = item.choice({"ABCD", "BADC", "CDAB", "DCBA"});
  if (!index) return;
  low_word_first = *index >= 2;
  low_byte_first = *index % 2 == 1;
}

Match read_match(const Item& item, const ReadRules& rules, yaml::Keys further_keys) {
  further_keys.insert(further_keys.end(), {"mask", "is"});
  const Bits bits = read_bits(item, rules, std::move(further_keys));
  Match match{bits.at.table, bits.at.address, bits.mask};
  int shift = std::countr_zero(bits.mask);
  if (item["bit"] || item["bits"]) {
    item["mask"].forbid("cannot stand beside bit or bits; keep one of them");
  } else if (const auto mask = item["mask"].integer(1, 0xFFFF)) {
    match.mask = static_cast<uint16_t>(*mask);
    shift = 0;
  }
  if (item["changes"].flag().value_or(false)) {
    item["is"].forbid("cannot stand beside changes; keep one of them");
    return match;
  }
  if (!item["is"] && std::has_single_bit(match.mask)) {
    match.values = {match.mask};
    return match;
  }
  if (!item["is"] && item.is(yaml::TreeNode::Kind::mapping))
    item.error("the value to look for is missing; add it, like is: 1, or name one bit, like bit: 3");
  const std::vector<Item> values = item["is"].list();
  if (values.empty()) item["is"].forbid("is empty; give a number, or a list of them");
  for (const Item& value : values) {
    const int number = value.integer(match.mask == 0xFFFF ? -0x8000 : 0, 0xFFFF >> shift).value_or(0);
    match.values.push_back(static_cast<uint16_t>(number << shift));
    if ((match.values.back() & ~match.mask) != 0) {
      value.error(fmt::format("{} can never match, as it has bits outside those chosen; correct it", number));
    }
  }
  return match;
}

Field read_field(const Item& item, const FieldDefaults& defaults, yaml::Keys further_keys) {
  const yaml::Keys number_keys{"scale", "offset", "decimals", "unit", "unit_code", "difference", "range"};
  further_keys.insert(further_keys.end(), number_keys.begin(), number_keys.end());
  further_keys.insert(further_keys.end(),
                      {"name", "type", "registers", "byte_order", "bit", "bits", "labels", "sentinels", "only_when"});
  item.allow(with_location(std::move(further_keys)));

  Field field{.name = item.required("name", "temperature").name().value_or("")};
  read_layout(item, defaults, field);
  if (field.encoding > Encoding::flag) {
    for (const auto* key : {"labels", "sentinels"}) item[key].forbid("does not apply to text; remove it");
  } else {
    field.labels = read_labels(item, field);
    field.sentinels = read_codes(item["sentinels"], field, &Item::name);
  }
  if (field.kind() == ValueKind::number) {
    read_scaling(item, defaults.rules, field);
  } else {
    for (const auto key : number_keys) item[key].forbid("is for numbers, not for bits, labels or text; remove it");
  }
  if (item["only_when"]) field.only_when = read_match(item["only_when"], defaults.rules);
  return field;
}

}  // namespace penstock
