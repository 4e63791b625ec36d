// Compares a table's words whatever their case, accents and punctuation, and makes names of them.
#pragma once

#include <string>
#include <string_view>
#include <tl/expected.hpp>

namespace penstock::importer {

/// The error is why a row cannot be taken, safe to print.
template <class T>
using Taken = tl::expected<T, std::string>;

inline constexpr std::string_view kDigits = "0123456789";

std::string replaced(std::string_view text, std::string_view from, std::string_view to);
/// "Rücklauf-Temp. 1" as "ruecklauf_temp_1". Empty if it has no Latin letter and no digit.
std::string name_of(std::string_view text);
/// As name_of(), with nothing between the words.
std::string key_of(std::string_view text);
/// Whether `word` is one of `list`, which has spaces between its words.
bool is_among(std::string_view word, std::string_view list);
/// Whether one of `list` is part of `text`.
bool has_any(std::string_view text, std::string_view list);
bool is_digits(std::string_view text);
/// Empty, or a dash or the like in place of nothing.
bool says_nothing(std::string_view cell);

}  // namespace penstock::importer
