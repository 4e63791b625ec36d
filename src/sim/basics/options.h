// Reads the words of the simulator's commands.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string_view>

#include "sim/basics/basics.h"

namespace penstock::sim {

/// Splits at spaces outside double quotes. A word that begins with # starts a comment.
Outcome<std::vector<std::string>> split_words(std::string_view line);
std::vector<std::string> split_at(std::string_view text, char separator);
/// Decimal, or hexadecimal after 0x.
std::optional<int> parse_integer(std::string_view text, int lowest, int highest);
/// In quotes, and safe for a terminal.
std::string quoted(std::string_view text);
std::string listed(const std::vector<std::string>& names);

/// The KEY=VALUE words of a command. Each key that the command knows is bound to its target, and apply() then assigns
/// all of them or none.
class Options {
 public:
  explicit Options(std::span<const std::string> words);

  /// Returns what to do with a good value, or an empty function for a bad one.
  using Parser = std::function<std::function<void()>(const std::string&)>;
  void bind(const std::string& key, const std::string& expected, const Parser& parser);

  void integer(const std::string& key, int& target, int lowest, int highest);
  void number(const std::string& key, double& target, double lowest, double highest);
  /// Takes nan and inf too.
  void measurement(const std::string& key, std::optional<double>& target);
  void duration(const std::string& key, Span& target);
  void flag(const std::string& key, bool& target);
  void text(const std::string& key, std::string& target, size_t longest);
  /// The target gets the position of the name.
  template <typename T>
  void choice(const std::string& key, T& target, const std::vector<std::string>& names) {
    bind(key, "one of " + listed(names), [&](const std::string& value) -> std::function<void()> {
      for (size_t i = 0; i < names.size(); ++i) {
        if (names[i] == value) return [&target, i] { target = static_cast<T>(i); };
      }
      return {};
    });
  }

  [[nodiscard]] bool has(std::string_view key) const;
  Outcome<> apply();

 private:
  struct Entry {
    std::string key;
    std::string value;
    bool bound = false;
  };
  std::vector<Entry> entries_;
  std::vector<std::string> known_;
  std::vector<std::function<void()>> assignments_;
  std::string error_;
};

}  // namespace penstock::sim
