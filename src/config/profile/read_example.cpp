// The keys `examples` and `identify`.
#include <charconv>

#include "config/profile/reading.h"

namespace penstock {
namespace {

using yaml::Item;

std::pair<Location, Words> read_held_registers(const Item& item) {
  item.allow(with_location({"words", "bytes"}));
  const Item content = item.one_of({"words", "bytes"});
  Words words;
  if (content.key() == "bytes") {
    const auto bytes = parse_hex_bytes(content.text().value_or("")).value_or(std::vector<uint8_t>());
    if (bytes.empty() || bytes.size() % 2 != 0)
      content.forbid("must be whole registers in hexadecimal, like CD CC FC 40");
    for (size_t at = 0; at + 1 < bytes.size(); at += 2)
      words.push_back(static_cast<uint16_t>(bytes[at] << 8 | bytes[at + 1]));
  } else {
    for (const Item& word : content.list())
      words.push_back(static_cast<uint16_t>(word.integer(-0x8000, 0xFFFF).value_or(0)));
  }
  return {read_location(item, 1, {}), std::move(words)};
}

}  // namespace

std::string_view after_spaces(std::string_view text) {
  constexpr auto kSpaces = std::to_array<std::string_view>(
      {" ", "\t", "\r", "\n", "\u00A0", "\u2002", "\u2003", "\u2004", "\u2005", "\u2006", "\u2007", "\u2008", "\u2009",
       "\u200A", "\u200B", "\u202F", "\u2060", "\u3000", "\uFEFF"});
  for (;;) {
    const auto* const space =
        std::ranges::find_if(kSpaces, [text](std::string_view one) { return text.starts_with(one); });
    if (space == kSpaces.end()) return text;
    text.remove_prefix(space->size());
  }
}

std::optional<std::vector<uint8_t>> parse_hex_bytes(std::string_view text) {
  std::vector<uint8_t> bytes;
  for (;; text.remove_prefix(2)) {
    text = after_spaces(text);
    while (text.starts_with(',')) text = after_spaces(text.substr(1));
    if (text.empty()) return bytes;
    if (text.starts_with("0x") || text.starts_with("0X")) text.remove_prefix(2);
    if (text.size() < 2 ||
        std::from_chars(text.begin(), text.begin() + 2, bytes.emplace_back(), 16).ptr != text.begin() + 2)
      return std::nullopt;
  }
}

Example read_example(const Item& item) {
  item.allow({"description", "request", "reply", "registers", "means", "run", "args", "secrets"});
  Example example{.line = item.line()};
  yaml::assign(example.description, item["description"].text());
  yaml::assign(example.request, item["request"].text());
  yaml::assign(example.reply, item["reply"].text());
  yaml::assign(example.run, item["run"].name());
  for (const Item& entry : item["registers"].list()) example.registers.push_back(read_held_registers(entry));
  for (const Item& entry : item["means"].entries())
    example.means.emplace_back(entry.key(), entry.is(yaml::TreeNode::Kind::empty) ? std::nullopt : entry.text());
  for (const Item& entry : item["args"].entries())
    example.arguments[std::string(entry.key())] = {entry.text().value_or("")};
  for (const Item& entry : item["secrets"].entries()) example.secrets.emplace(entry.key(), entry.text().value_or(""));
  if (!item["request"]) {
    for (const auto* key : {"reply", "run"}) item[key].forbid("needs a request beside it");
    if (example.means.empty()) item.error("this example has nothing to check; add a request, or registers and means");
  } else if (item["reply"] && !item["run"] && example.means.empty()) {
    item.error("this example does not say what it means; add it, like means: {temperature: 25}");
  }
  if (!item["run"]) item["args"].forbid("needs run beside it");
  return example;
}

Clue read_clue(const Item& item, const FieldDefaults& defaults) {
  Clue clue{read_unnamed_field(item, defaults, {"is", "begins"})};
  for (const Item& value : item["is"].list()) {
    const std::string text = value.text().value_or("");
    clue.one_of.push_back(clue.field.kind() == ValueKind::number ? to_text(value.number().value_or(0)) : text);
  }
  if (clue.field.kind() != ValueKind::text) item["begins"].forbid("is for text; use is or range");
  yaml::assign(clue.beginning, item["begins"].text());
  return clue;
}

}  // namespace penstock
