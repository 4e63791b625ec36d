// The keys that say how a value is coded, and matches.
#include <fmt/format.h>

#include <array>
#include <cmath>
#include <limits>

#include "config/profile/reading.h"
#include "model/register_codec.h"

namespace penstock {
namespace {

using yaml::Item;

struct FieldType {
  std::string_view name;
  Encoding encoding;
  /// Zero where `registers` says.
  int registers;
};

constexpr auto kFieldTypes = std::to_array<FieldType>({
    {"uint16", Encoding::unsigned_integer, 1},
    {"int16", Encoding::signed_integer, 1},
    {"uint32", Encoding::unsigned_integer, 2},
    {"int32", Encoding::signed_integer, 2},
    {"uint48", Encoding::unsigned_integer, 3},
    {"int48", Encoding::signed_integer, 3},
    {"uint64", Encoding::unsigned_integer, 4},
    {"int64", Encoding::signed_integer, 4},
    {"signmag16", Encoding::sign_and_magnitude, 1},
    {"signmag32", Encoding::sign_and_magnitude, 2},
    {"float32", Encoding::real, 2},
    {"float64", Encoding::real, 4},
    {"bcd16", Encoding::bcd, 1},
    {"bcd32", Encoding::bcd, 2},
    {"bcd64", Encoding::bcd, 4},
    {"bool", Encoding::flag, 1},
    {"string", Encoding::string, 0},
    {"hex", Encoding::hex, 0},
    {"version", Encoding::version, 1},
    {"major_minor", Encoding::major_minor, 1},
});

const FieldType& read_type(const Item& item, std::string_view usual_type) {
  yaml::Keys names;
  for (const FieldType& type : kFieldTypes) names.push_back(type.name);
  if (const auto chosen = item["type"].choice(names)) return kFieldTypes.at(*chosen);
  // A type that is not known is taken for one that suits the other keys, so that it is the only error.
  const std::string_view stand_in = item["registers"] ? "string"
                                    : item["bit"]     ? "bool"
                                    : item["bits"]    ? "uint16"
                                                      : "uint32";
  return *find_named(kFieldTypes, item["type"] ? stand_in : usual_type);
}

/// From `bit: 3` or `bits: 8-15`. Zero for all.
uint32_t read_bit_mask(const Item& item, const Layout& layout) {
  const bool is_long_whole = layout.at.count == 2 && layout.encoding <= Encoding::signed_integer;
  if (layout.at.holds_bits() || !layout.apart.empty() || (layout.at.count > 1 && !is_long_whole)) {
    for (const auto* key : {"bit", "bits", "mask"})
      item[key].forbid("is for a value in one register, or a uint32; remove it");
    return layout.at.holds_bits() ? 1 : 0;
  }
  const int highest = 16 * layout.at.count - 1;
  if (item["bit"]) {
    item["bits"].forbid("cannot stand beside bit; keep one of them");
    return 1U << item["bit"].integer(0, highest).value_or(0);
  }
  const auto text = item["bits"].text();
  if (!text) return 0;
  const size_t dash = text->find('-');
  const auto first = yaml::parse_whole(text->substr(0, dash));
  const auto second = yaml::parse_whole(dash == std::string::npos ? "" : text->substr(dash + 1));
  if (!first || !second || second->negative ||
      std::cmp_greater(std::max(first->magnitude, second->magnitude), highest)) {
    item["bits"].forbid(fmt::format("{} is not understood; write it like 8-15, where bit 0 is the lowest of {}",
                                    quote(*text), highest + 1));
    return 0;
  }
  const auto [low, high] = std::minmax(first->magnitude, second->magnitude);
  const auto width = static_cast<int>(high - low + 1);
  return width > highest ? 0 : static_cast<uint32_t>(all_ones(width) << low);
}

void read_order(const Item& item, const FieldDefaults& defaults, Layout& layout) {
  if (layout.registers() > 1 && !layout.is_text()) {
    layout.low_word_first = defaults.low_word_first;
    layout.low_byte_first = defaults.low_byte_first;
  }
  read_byte_order(item, layout.low_word_first, layout.low_byte_first);
  if (layout.registers() > 1) return;
  if (layout.mask != 0) {
    item.forbid("does not apply to bits; count them as they are on the wire");
  } else if (layout.low_word_first && !layout.low_byte_first) {
    item.forbid("CDAB has no effect on one register; give the type, or use BADC to swap its bytes");
  }
}

int read_register_count(const Item& item, const FieldType& type) {
  if (type.registers == 0) return item.required("registers", "8").integer(1, kMostWrittenRegisters).value_or(1);
  item["registers"].forbid("is for the types string and hex; remove it");
  return type.registers;
}

/// `layout` has its registers.
void finish_layout(const Item& item, const FieldDefaults& defaults, const FieldType& type, Layout& layout) {
  layout.encoding = type.encoding;
  layout.mask = read_bit_mask(item, layout);
  if (layout.at.holds_bits() || item["bit"]) {
    // With a longer type it is `bit` that has any error.
    const bool is_plain = type.encoding == Encoding::flag ||
                          (item["bit"] && type.encoding <= Encoding::signed_integer && !layout.at.holds_bits());
    if (!is_plain && (layout.at.count == 1 || !item["bit"]))
      item["type"].forbid("does not apply to a single bit; remove it");
    layout.encoding = Encoding::flag;
  }
  if (layout.is_text() && layout.at.count == 1) item["bits"].forbid("does not apply to text; remove it");
  if (layout.encoding != Encoding::string) item["skip_bytes"].forbid("is for the type string; remove it");
  if (layout.encoding == Encoding::string)
    layout.skipped_bytes = static_cast<size_t>(item["skip_bytes"].integer(0, 2 * layout.at.count - 1).value_or(0));
  read_order(item["byte_order"], defaults, layout);
}

void read_words_apart(const Item& place, int count, const ReadRules& rules, Layout& layout) {
  const std::vector<Item> words = place.list();
  if (count < 2 || std::ssize(words) != count)
    return place.forbid(fmt::format("lists {} addresses, and its type has {}; correct one of the two", words.size(),
                                    count == 1 ? "one register" : fmt::format("{} registers", count)));
  layout.at = read_location_at(words.front(), place.key(), 1, rules);
  for (const Item& word : std::span(words).subspan(1)) {
    const Location at = read_location_at(word, place.key(), 1, rules);
    if (at.table != layout.at.table || at.holds_bits())
      word.error("the words of a number must be registers of one table");
    layout.apart.push_back(at.address);
  }
}

uint32_t in_wire_order(const Layout& layout, uint64_t raw) {
  const Words words = scatter_bits(layout, raw);
  return words.size() == 1 ? words[0] : uint32_t{words[0]} << 16 | words[1];
}

void read_match_values(const Item& list, const Layout& layout, Match& match) {
  const std::vector<Item> values = list.list();
  if (values.empty()) list.forbid("is empty; give a number, or a list of them");
  for (const Item& value : values) {
    const auto text = value.text();
    const auto raw = text ? raw_bits_of(*text, layout) : std::nullopt;
    if (text && !raw)
      value.error(
          fmt::format("{} is not a whole number from 0 to {}; correct it", quote(*text), all_ones(layout.width())));
    match.values.push_back(in_wire_order(layout, raw.value_or(0)));
    if ((match.values.back() & ~match.mask) != 0)
      value.error(fmt::format("{} can never match, as it has bits outside those chosen; correct it", *raw));
  }
}

void read_match_bounds(const Item& item, const Layout& layout, Match& match) {
  if (layout.at.count > 1 || layout.encoding != Encoding::unsigned_integer || layout.low_byte_first)
    return item.error("above and below are for a uint16, or bits of one; use is");
  const auto highest = static_cast<int>(all_ones(layout.width()));
  const int least = item["above"].integer(0, highest - 1).value_or(-1) + 1;
  const int most = item["below"].integer(1, highest).value_or(highest + 1) - 1;
  if (least > most) item["below"].forbid("leaves no number between the two; correct it");
  match.between = {in_wire_order(layout, static_cast<uint64_t>(least)),
                   in_wire_order(layout, static_cast<uint64_t>(most))};
}

}  // namespace

void read_byte_order(const Item& item, bool& low_word_first, bool& low_byte_first) {
  const auto index = item.choice({"ABCD", "BADC", "CDAB", "DCBA"});
  if (!index) return;
  low_word_first = *index >= 2;
  low_byte_first = *index % 2 == 1;
}

std::optional<uint64_t> raw_bits_of(std::string_view text, const Layout& layout) {
  if (layout.encoding == Encoding::real && text.find_first_of("xX") == std::string_view::npos) {
    const auto real = yaml::parse_real(text);
    if (!real) return std::nullopt;
    if (layout.registers() == 4) return std::bit_cast<uint64_t>(*real);
    if (std::abs(*real) > std::numeric_limits<float>::max()) return std::nullopt;
    return std::bit_cast<uint32_t>(static_cast<float>(*real));
  }
  const bool digits =
      layout.encoding == Encoding::bcd && text.find_first_not_of("0123456789") == std::string_view::npos;
  const auto whole = yaml::parse_whole((digits ? "0x" : "") + std::string(text));
  const uint64_t ones = all_ones(layout.width());
  if (!whole || whole->magnitude > (whole->negative ? ones / 2 + 1 : ones)) return std::nullopt;
  if (whole->negative && layout.encoding == Encoding::sign_and_magnitude) return whole->magnitude | (ones / 2 + 1);
  return whole->negative ? (0 - whole->magnitude) & ones : whole->magnitude;
}

yaml::Keys with_coding(yaml::Keys keys) {
  keys.insert(keys.end(), {"type", "byte_order", "bit", "bits"});
  return keys;
}

void read_coding(const Item& item, const FieldDefaults& defaults, std::string_view usual_type, Layout& layout) {
  const FieldType& type = read_type(item, usual_type);
  layout.at.count = static_cast<uint16_t>(read_register_count(item, type));
  finish_layout(item, defaults, type, layout);
}

Layout read_layout(const Item& item, const FieldDefaults& defaults, std::string_view usual_type) {
  const FieldType& type = read_type(item, usual_type);
  const int count = read_register_count(item, type);
  Layout layout;
  if (const Item place = item.one_of(with_location({})); place.is(yaml::TreeNode::Kind::list)) {
    read_words_apart(place, count, defaults.rules, layout);
  } else {
    layout.at = read_location(item, count, defaults.rules);
  }
  finish_layout(item, defaults, type, layout);
  return layout;
}

Match read_match(const Item& item, const FieldDefaults& defaults, yaml::Keys further_keys) {
  further_keys.insert(further_keys.end(), {"mask", "is", "is_not", "above", "below"});
  item.allow(with_location(with_coding(std::move(further_keys))));
  const Layout layout = read_layout(item, defaults);
  if (layout.at.count > 2 || !layout.apart.empty() || layout.is_text()) {
    item.error("a match tests a number in one register, or in two neighbours; correct its type");
    return {};
  }
  Match match{layout.at.table, layout.at.address, in_wire_order(layout, all_ones(layout.width()))};
  match.count = layout.at.count;
  if (const Location read = defaults.rules.read_for(layout.at); read != layout.at) match.block = read;
  if (item["bit"] || item["bits"]) {
    item["mask"].forbid("cannot stand beside bit or bits; keep one of them");
  } else if (const auto text = item["mask"].text()) {
    const auto mask = yaml::parse_whole(*text).value_or(yaml::WholeNumber());
    if (mask.negative || mask.magnitude == 0 || mask.magnitude > all_ones(layout.width()))
      item["mask"].forbid(fmt::format("must be a whole number from 1 to {}", all_ones(layout.width())));
    match.mask = in_wire_order(layout, mask.magnitude);
  }
  match.negated = static_cast<bool>(item["is_not"]);
  const Item values = match.negated ? item["is_not"] : item["is"];
  if (match.negated) item["is"].forbid("cannot stand beside is_not; keep one of them");
  if (item["above"] || item["below"]) {
    for (const auto* key : {"is", "is_not", "mask", "changes"})
      item[key].forbid("cannot stand beside above or below; keep one of them");
    read_match_bounds(item, layout, match);
  } else if (item["changes"].flag().value_or(false)) {
    values.forbid("cannot stand beside changes; keep one of them");
  } else if (values) {
    read_match_values(values, layout, match);
  } else if (std::has_single_bit(match.mask)) {
    match.values = {match.mask};
  } else if (item.is(yaml::TreeNode::Kind::mapping)) {
    item.error("the value to look for is missing; add it, like is: 1, or name one bit, like bit: 3");
  }
  return match;
}

std::vector<Match> read_matches(const Item& list, const FieldDefaults& defaults) {
  std::vector<Match> all;
  for (const Item& item : bounded_list(list)) all.push_back(read_match(item, defaults));
  return all;
}

}  // namespace penstock
