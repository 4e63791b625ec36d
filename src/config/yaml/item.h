// A value in a file, read as the type that its key expects. A reader gives nothing for an absent value, and reports
// a bad one and gives nothing, so that one pass finds every error.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "config/yaml/document.h"
#include "model/time.h"

namespace penstock::yaml {

using Keys = std::vector<std::string_view>;

class Item {
 public:
  Item(const Document& document, Report& report) : Item(document.root(), report) {}
  Item(const Entry& root, Report& report) : Item(root, "the file", report, true) {}

  explicit operator bool() const { return entry_.value != nullptr; }
  [[nodiscard]] bool is(TreeNode::Kind kind) const { return *this && entry_.value->kind == kind; }
  [[nodiscard]] std::string_view key() const { return entry_.key; }
  [[nodiscard]] int line() const { return entry_.at.line; }
  [[nodiscard]] int column() const { return entry_.at.column; }
  void error(std::string message) const { report_->error(entry_.at, std::move(message)); }
  void warn(std::string message) const { report_->warn(entry_.at, std::move(message)); }
  /// An error if the value is there: "KEY `why`".
  void forbid(std::string_view why) const;

  /// Reports anything but a mapping of `keys`. The top level may also have keys that begin with "x-".
  void allow(const Keys& keys) const;
  Item operator[](std::string_view key) const;
  /// Reports its absence, with `example` as the value to write.
  [[nodiscard]] Item required(std::string_view key, std::string_view example) const;
  /// The one of `keys` that is given. Reports none, and more than one.
  [[nodiscard]] Item one_of(const Keys& keys) const;
  /// A mapping whose keys are the user's.
  [[nodiscard]] std::vector<Item> entries() const;
  /// A single value counts as a list of one.
  [[nodiscard]] std::vector<Item> list() const;

  /// With `${NAME}` replaced. Its errors never repeat the text.
  [[nodiscard]] std::optional<std::string> text() const;
  [[nodiscard]] bool reads_unset_variable() const;
  /// Fit for a topic level.
  [[nodiscard]] std::optional<std::string> name() const;
  [[nodiscard]] std::optional<bool> flag() const;
  [[nodiscard]] std::optional<int> integer(int least, int most) const;
  [[nodiscard]] std::optional<double> number() const;
  [[nodiscard]] std::optional<Duration> duration(Duration least, Duration most = Duration::max()) const;
  /// The index of the word, which may be in any letter case.
  [[nodiscard]] std::optional<size_t> choice(const Keys& words) const;
  /// `words` are the enum's values, in order.
  template <class Enum>
  [[nodiscard]] std::optional<Enum> choice_of(const Keys& words) const {
    const auto index = choice(words);
    return index ? std::optional(static_cast<Enum>(*index)) : std::nullopt;
  }

 private:
  Item(Entry entry, std::string_view label, Report& report, bool top = false)
      : entry_(entry), label_(label), report_(&report), top_(top) {}
  [[nodiscard]] bool expect_mapping() const;

  Entry entry_;
  /// What messages call it: its key, or that of its list.
  std::string_view label_;
  Report* report_;
  bool top_;
};

/// Decimal (010 is ten), 0x1A or 0b101, as a sign and a magnitude so that every 64-bit value fits.
struct WholeNumber {
  bool negative = false;
  uint64_t magnitude = 0;
};
std::optional<WholeNumber> parse_whole(std::string_view text);
std::optional<double> parse_real(std::string_view text);

/// Null when the variable is not set.
const char* environment(const std::string& name);

/// Overwrites a default only with a value that was given and is good.
template <class Target, class Given>
void assign(Target& target, std::optional<Given> given) {
  if (given) target = std::move(*given);
}

}  // namespace penstock::yaml
