#include "config/yaml/item.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>

#include "model/text.h"

namespace penstock::yaml {
namespace {

constexpr size_t kLongestName = 64;
constexpr size_t kLongestText = 16384;
constexpr std::string_view kReadsVariable = "reads the environment variable";

bool is_word_character(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '_';
}

std::string suggest_word(std::string_view word, const Keys& words) {
  const Keys parts_of_serial{"baud",      "baudrate", "baud_rate", "speed",     "parity",
                             "data_bits", "databits", "bytesize",  "stop_bits", "stopbits"};
  if (std::ranges::count(words, "serial") > 0 && std::ranges::count(parts_of_serial, lower_case(word)) > 0)
    return "; the baud rate, data bits, parity and stop bits go in one key, like serial: 9600 8N1";
  if (std::ranges::count(words, "enabled") > 0 && lower_case(word).starts_with("disable"))
    return "; write enabled: false";
  const std::string close = did_you_mean(word, {words.begin(), words.end()});
  return close.empty() ? fmt::format("; use one of {}", fmt::join(words, ", ")) : close;
}

tl::expected<std::string, std::string> expand_environment(std::string_view text) {
  std::string expanded;
  for (size_t at = text.find("${"); at != std::string_view::npos && expanded.size() <= kLongestText;
       at = text.find("${")) {
    expanded += text.substr(0, at);
    if (at > 0 && text[at - 1] == '$') {
      expanded += '{';
      text.remove_prefix(at + 2);
      continue;
    }
    const size_t close = text.find('}', at);
    const std::string name(text.substr(at + 2, close - at - 2));
    if (close == std::string_view::npos || name.empty() || !std::ranges::all_of(name, is_word_character)) {
      return tl::unexpected<std::string>(
          "has a malformed ${...}; write ${NAME} for a variable, or $${ for those two characters");
    }
    const char* value = environment(name);
    if (value == nullptr) {
      return tl::unexpected(
          fmt::format("{} {}, which is not set; set it, or put it in the file `environment` beside the map",
                      kReadsVariable, quote(name)));
    }
    expanded += value;
    text.remove_prefix(close + 1);
  }
  expanded += text;
  if (expanded.size() > kLongestText) return tl::unexpected<std::string>("is too long; the limit is 16 KiB");
  if (expanded.empty()) return tl::unexpected<std::string>("is empty; give it a value, or remove it");
  if (expanded.find('\0') != std::string::npos) return tl::unexpected<std::string>("has a NUL character; remove it");
  return expanded;
}

}  // namespace

const char* environment(const std::string& name) {
  return std::getenv(name.c_str());  // NOLINT(concurrency-mt-unsafe): only the main thread changes it
}

std::optional<WholeNumber> parse_whole(std::string_view text) {
  text = trim(text);
  WholeNumber number{.negative = text.starts_with('-')};
  if (number.negative || text.starts_with('+')) text.remove_prefix(1);
  const std::string prefix = lower_case(text.substr(0, 2));
  const int base = prefix == "0x" ? 16 : prefix == "0b" ? 2 : 10;
  if (base != 10) text.remove_prefix(2);
  const auto magnitude = all_of_as<uint64_t>(text, base);
  if (!magnitude) return std::nullopt;
  number.magnitude = *magnitude;
  return number;
}

std::optional<double> parse_real(std::string_view text) {
  if (const auto whole = parse_whole(text)) {
    const auto magnitude = static_cast<double>(whole->magnitude);
    return whole->negative ? 0.0 - magnitude : magnitude;
  }
  text = trim(text);
  if (text.starts_with('+') && !text.starts_with("+-")) text.remove_prefix(1);
  const auto value = all_of_as<double>(text);
  return value && std::isfinite(*value) ? value : std::nullopt;
}

void Item::forbid(std::string_view why) const {
  if (*this) error(fmt::format("{} {}", label_, why));
}

bool Item::expect_mapping() const {
  if (is(TreeNode::Kind::list) || is(TreeNode::Kind::scalar)) {
    error(fmt::format("{} holds {}; write key: value pairs here, with a space after each colon", label_,
                      is(TreeNode::Kind::list) ? "a list" : "a single value"));
  }
  return is(TreeNode::Kind::mapping);
}

void Item::allow(const Keys& keys) const {
  if (!expect_mapping()) return;
  for (const Entry& entry : entry_.value->entries) {
    if (std::ranges::find(keys, entry.key) != keys.end() || (top_ && entry.key.starts_with("x-"))) continue;
    // What follows a colon is the value, which may be a password.
    const std::string_view key =
        entry.key.substr(0, entry.key.find_first_of(entry.value->kind == TreeNode::Kind::empty ? ":= " : ":="));
    report_->error(entry.at, key.size() < entry.key.size()
                                 ? fmt::format("{} needs a colon and a space before its value", quote(key))
                                 : fmt::format("unknown key {} in {}{}", quote(key), label_, suggest_word(key, keys)));
  }
}

Item Item::operator[](std::string_view key) const {
  if (is(TreeNode::Kind::mapping)) {
    for (const Entry& entry : entry_.value->entries) {
      if (entry.key == key) return {entry, entry.key, *report_};
    }
  }
  return {{"", entry_.at, nullptr}, "", *report_};
}

Item Item::required(std::string_view key, std::string_view example) const {
  const Item item = (*this)[key];
  if (!item && (is(TreeNode::Kind::mapping) || is(TreeNode::Kind::empty))) {
    error(fmt::format("the key {0} is missing in {1}; add it, like {0}: {2}", key, label_, example));
  }
  return item;
}

Item Item::one_of(const Keys& keys) const {
  Item found = (*this)[keys.front()];
  for (size_t i = 1; i < keys.size(); ++i) {
    const Item item = (*this)[keys[i]];
    if (found) {
      item.forbid(fmt::format("cannot stand beside {}; keep one of them", found.key()));
    } else {
      found = item;
    }
  }
  if (!found && (is(TreeNode::Kind::mapping) || is(TreeNode::Kind::empty))) {
    error(fmt::format("a key is missing in {}; add one of {}", label_, fmt::join(keys, ", ")));
  }
  return found;
}

std::vector<Item> Item::entries() const {
  std::vector<Item> items;
  if (!expect_mapping()) return items;
  items.reserve(entry_.value->entries.size());
  for (const Entry& entry : entry_.value->entries) items.push_back({entry, entry.key, *report_});
  return items;
}

std::vector<Item> Item::list() const {
  if (!*this || is(TreeNode::Kind::empty)) return {};
  if (!is(TreeNode::Kind::list)) return {*this};
  std::vector<Item> items;
  items.reserve(entry_.value->entries.size());
  for (const Entry& entry : entry_.value->entries) items.push_back({entry, label_, *report_});
  return items;
}

std::optional<std::string> Item::text() const {
  if (!is(TreeNode::Kind::scalar)) {
    forbid(is(TreeNode::Kind::empty) ? "has no value; give one (in quotes if it begins with # or &), or remove the key"
                                     : "takes a single value; put text that has brackets or a colon in quotes");
    return std::nullopt;
  }
  if (entry_.value->is_cut) return std::nullopt;
  auto expanded = expand_environment(entry_.value->text);
  if (expanded) return std::move(*expanded);
  forbid(expanded.error());
  return std::nullopt;
}

bool Item::reads_unset_variable() const {
  if (!is(TreeNode::Kind::scalar)) return false;
  const auto expanded = expand_environment(entry_.value->text);
  return !expanded && expanded.error().starts_with(kReadsVariable);
}

std::optional<std::string> Item::name() const {
  auto given = text();
  if (!given) return std::nullopt;
  const auto allowed = [](char c) { return is_word_character(c) || c == '-'; };
  if (given->size() <= kLongestName && std::ranges::all_of(*given, allowed)) return given;
  forbid(fmt::format("{} is not allowed; use 1 to {} of A-Z, a-z, 0-9, _ and -", quote(*given), kLongestName));
  return std::nullopt;
}

std::optional<bool> Item::flag() const {
  const auto index = choice({"true", "false", "yes", "no", "on", "off"});
  return index ? std::optional(*index % 2 == 0) : std::nullopt;
}

std::optional<int> Item::integer(int least, int most) const {
  const auto given = text();
  if (!given) return std::nullopt;
  const bool whole = parse_whole(*given).has_value();
  const double value = parse_real(*given).value_or(0);
  if (whole && value >= least && value <= most) return static_cast<int>(value);
  forbid(fmt::format("{} is {}; use a whole number from {} to {}", quote(*given),
                     whole ? "out of range" : "not a whole number", least, most));
  return std::nullopt;
}

std::optional<double> Item::number() const {
  const auto given = text();
  if (!given) return std::nullopt;
  const auto value = parse_real(*given);
  if (!value) {
    forbid(quote(*given) + (given->find(',') != std::string::npos
                                ? " has a comma; write decimals with a point, like 8.5, and thousands with no separator"
                                : " is not a number; write it like 8.5, with no unit"));
  }
  return value;
}

std::optional<Duration> Item::duration(Duration least, Duration most) const {
  const auto given = text();
  if (!given) return std::nullopt;
  const auto value = parse_duration(*given);
  if (!value) {
    forbid(value.error());
  } else if (*value < least) {
    forbid(fmt::format("{} is too short; the least is {}", quote(*given), format_duration(least)));
  } else if (*value > most) {
    forbid(fmt::format("{} is too long; the most is {}", quote(*given), format_duration(most)));
  } else {
    return *value;
  }
  return std::nullopt;
}

std::optional<size_t> Item::choice(const Keys& words) const {
  const auto given = text();
  if (!given) return std::nullopt;
  const std::string word = lower_case(trim(*given));
  const auto found = std::ranges::find_if(words, [&](std::string_view known) { return lower_case(known) == word; });
  if (found != words.end()) return static_cast<size_t>(found - words.begin());
  forbid(fmt::format("{} is not known{}", quote(*given), suggest_word(word, words)));
  return std::nullopt;
}

}  // namespace penstock::yaml
