#include "cli/registers/register_view.h"

#include <fmt/format.h>

#include <array>

#include "import/columns.h"
#include "messages/json_writer.h"
#include "model/register_codec.h"
#include "terminal/terminal.h"

namespace penstock::cli {
namespace {

struct ShownOrder {
  std::string_view name;
  bool low_word_first;
  bool low_byte_first;
};
constexpr auto kShownOrders = std::to_array<ShownOrder>(
    {{"ABCD", false, false}, {"CDAB", true, false}, {"BADC", false, true}, {"DCBA", true, true}});

constexpr auto kLongTypes = std::to_array<std::pair<std::string_view, Encoding>>(
    {{"float32", Encoding::real}, {"uint32", Encoding::unsigned_integer}, {"int32", Encoding::signed_integer}});

/// By the code that polls, so that a profile with this type and order gives this very number.
Value long_value(const Words& words, size_t index, Encoding encoding, const ShownOrder& order) {
  const Layout layout{.at = {.count = 2},
                      .encoding = encoding,
                      .low_word_first = order.low_word_first,
                      .low_byte_first = order.low_byte_first};
  return decode_number(layout, gather_bits(layout, std::span(words).subspan(index, 2)));
}

std::string characters_of(uint16_t word) {
  const auto shown = [](int byte) { return byte >= ' ' && byte <= '~' ? static_cast<char>(byte) : '.'; };
  return {shown(word >> 8), shown(word & 0xFF)};
}

Table single_values(const Location& first, const Words& words) {
  Table table{first.holds_bits() ? std::vector<std::string>{">Address", "Value"}
                                 : std::vector<std::string>{">Address", "Hex", ">uint16", ">int16", "Bits", "Text"}};
  for (size_t index = 0; index < words.size(); ++index) {
    const uint16_t word = words[index];
    const std::string address = fmt::format("{0} (0x{0:04X})", first.address + index);
    table.rows.push_back(first.holds_bits()
                             ? Row{address, std::to_string(word)}
                             : Row{address, fmt::format("0x{:04X}", word), std::to_string(word),
                                   std::to_string(static_cast<int16_t>(word)),
                                   fmt::format("{:08b} {:08b}", word >> 8, word & 0xFF), characters_of(word)});
  }
  return table;
}

Table long_values(const Location& first, const Words& words, std::string_view type, Encoding encoding) {
  Table table{{fmt::format(">{}", type)}};
  for (const ShownOrder& order : kShownOrders) table.headings.push_back(fmt::format(">{}", order.name));
  for (size_t index = 0; index + 1 < words.size(); ++index) {
    Row& row = table.rows.emplace_back(Row{fmt::format("{}-{}", first.address + index, first.address + index + 1)});
    for (const ShownOrder& order : kShownOrders) {
      const Value value = long_value(words, index, encoding, order);
      row.emplace_back(is_null(value) ? "not a number" : to_text(value));
    }
  }
  return table;
}

}  // namespace

std::vector<std::string> register_lines(const Location& first, const Words& words) {
  std::vector<std::string> lines = single_values(first, words).lines();
  if (first.holds_bits() || words.size() < 2) return lines;
  for (const auto& [type, encoding] : kLongTypes) {
    lines.emplace_back();
    std::ranges::move(long_values(first, words, type, encoding).lines(), std::back_inserter(lines));
  }
  return lines;
}

std::string registers_json(const Location& first, const Words& words) {
  JsonWriter json;
  json.open_object().text("table", importer::key_of_table(first.table)).value("address", int64_t{first.address});
  json.open_array("values");
  for (const uint16_t word : words) json.value({}, int64_t{word});
  json.close_array();
  if (first.holds_bits()) return json.finish();
  json.open_array("registers");
  for (size_t index = 0; index < words.size(); ++index) {
    const uint16_t word = words[index];
    json.open_object().value("address", uint64_t{first.address + index}).text("hex", fmt::format("0x{:04X}", word));
    json.value("uint16", int64_t{word}).value("int16", int64_t{static_cast<int16_t>(word)});
    json.text("bits", fmt::format("{:016b}", word)).text("text", characters_of(word));
    for (const auto& [type, encoding] : kLongTypes) {
      if (index + 1 == words.size()) break;
      json.open_object(type);
      for (const ShownOrder& order : kShownOrders) json.value(order.name, long_value(words, index, encoding, order));
      json.close_object();
    }
    json.close_object();
  }
  return json.close_array().finish();
}

}  // namespace penstock::cli
