#include "sim/basics/options.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

namespace penstock::sim {
namespace {

std::optional<double> parse_number(std::string_view text) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return value;
}

template <typename Target, typename Value>
std::function<void()> assignment(Target& target, const std::optional<Value>& value) {
  if (!value) return {};
  return [&target, parsed = *value] { target = parsed; };
}

}  // namespace

Outcome<std::vector<std::string>> split_words(std::string_view line) {
  std::vector<std::string> words;
  bool in_word = false;
  bool in_quotes = false;
  for (const char c : line) {
    if (!in_quotes && (c == ' ' || c == '\t' || c == '\r')) {
      in_word = false;
      continue;
    }
    if (!in_word && c == '#') break;
    if (!in_word) words.emplace_back();
    in_word = true;
    if (c == '"') {
      in_quotes = !in_quotes;
    } else {
      words.back() += c;
    }
  }
  if (in_quotes) return failure("a double quote is not closed");
  return words;
}

std::vector<std::string> split_at(std::string_view text, char separator) {
  std::vector<std::string> parts(1);
  for (const char c : text) {
    if (c == separator) {
      parts.emplace_back();
    } else {
      parts.back() += c;
    }
  }
  return parts;
}

std::optional<int> parse_integer(std::string_view text, int lowest, int highest) {
  const bool hex = text.starts_with("0x") || text.starts_with("0X");
  if (hex) text.remove_prefix(2);
  int value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value, hex ? 16 : 10);
  if (error != std::errc() || end != text.data() + text.size() || value < lowest || value > highest) return {};
  return value;
}

std::string quoted(std::string_view text) {
  std::string result = "'";
  for (const char c : text.substr(0, 200)) {
    const auto byte = static_cast<uint8_t>(c);
    result += byte >= 0x20 && byte < 0x7F ? std::string(1, c) : fmt::format("\\x{:02X}", byte);
  }
  return result + "'";
}

std::string listed(const std::vector<std::string>& names) {
  std::string result;
  for (const auto& name : names) result += (result.empty() ? "" : ", ") + name;
  return result.empty() ? "none" : result;
}

Options::Options(std::span<const std::string> words) {
  for (const auto& word : words) {
    const size_t equals = word.find('=');
    if (equals == std::string::npos) {
      error_ = sim::quoted(word) + " should be KEY=VALUE";
    } else if (has(word.substr(0, equals))) {
      error_ = sim::quoted(word.substr(0, equals)) + " is given twice";
    } else {
      entries_.push_back({word.substr(0, equals), word.substr(equals + 1)});
    }
  }
}

bool Options::has(std::string_view key) const {
  return std::ranges::find(entries_, key, &Entry::key) != entries_.end();
}

void Options::bind(const std::string& key, const std::string& expected, const Parser& parser) {
  known_.push_back(key);
  const auto entry = std::ranges::find(entries_, key, &Entry::key);
  if (entry == entries_.end()) return;
  entry->bound = true;
  if (auto assign = parser(entry->value)) {
    assignments_.push_back(std::move(assign));
  } else {
    error_ = fmt::format("{} is {}, and should be {}", key, sim::quoted(entry->value), expected);
  }
}

void Options::integer(const std::string& key, int& target, int lowest, int highest) {
  bind(key, fmt::format("a whole number from {} to {}", lowest, highest),
       [&](const std::string& value) { return assignment(target, parse_integer(value, lowest, highest)); });
}

void Options::number(const std::string& key, double& target, double lowest, double highest) {
  bind(key, fmt::format("a number from {} to {}", lowest, highest), [&](const std::string& value) {
    const auto parsed = parse_number(value);
    return assignment(target, parsed && *parsed >= lowest && *parsed <= highest ? parsed : std::nullopt);
  });
}

void Options::measurement(const std::string& key, std::optional<double>& target) {
  bind(key, "a number, nan or inf", [&](const std::string& value) { return assignment(target, parse_number(value)); });
}

void Options::duration(const std::string& key, Span& target) {
  bind(key, "a time of up to a day, such as 20ms or 1.5s", [&](std::string_view value) {
    const bool milli = value.ends_with("ms");
    if (value.ends_with('s')) value.remove_suffix(milli ? 2 : 1);
    const double nanoseconds = parse_number(value).value_or(-1) * (milli ? 1e6 : 1e9);
    std::optional<Span> span;
    if (nanoseconds >= 0 && nanoseconds <= 86400e9) span = Span(static_cast<int64_t>(nanoseconds));
    return assignment(target, span);
  });
}

void Options::flag(const std::string& key, bool& target) { choice(key, target, {"off", "on"}); }

void Options::text(const std::string& key, std::string& target, size_t longest) {
  bind(key, fmt::format("at most {} characters", longest), [&](const std::string& value) {
    return assignment(target, value.size() <= longest ? std::optional(value) : std::nullopt);
  });
}

Outcome<> Options::apply() {
  if (!error_.empty()) return failure(error_);
  for (const auto& entry : entries_) {
    if (!entry.bound) return failure(fmt::format("unknown key {}; here: {}", sim::quoted(entry.key), listed(known_)));
  }
  for (const auto& assign : assignments_) assign();
  return {};
}

}  // namespace penstock::sim
