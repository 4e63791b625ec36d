// Makes users' text safe to show, and other small helpers for text.
#pragma once

#include <charconv>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace penstock {

std::string lower_case(std::string_view text);
std::string_view trim(std::string_view text);

/// Empty unless the whole of `text` is such a number.
template <class Number, class... Base>
std::optional<Number> all_of_as(std::string_view text, Base... base) {
  Number number{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number, base...);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(number) : std::nullopt;
}

/// The length of the well-formed UTF-8 character that begins `text`, or 0.
size_t utf8_length(std::string_view text);
bool is_utf8(std::string_view text);
/// Where `text` is not well-formed, its first byte.
std::string_view first_character(std::string_view text);
/// Of one well-formed character.
char32_t code_point_of(std::string_view character);

/// Safe for a terminal or a log: control characters and broken UTF-8 become \xNN.
std::string printable(std::string_view text);
/// printable(), with spaces for line breaks and tabs.
std::string on_one_line(std::string_view text);
/// printable(), shortened and in quotes, for a user's text inside a message. A quote within it becomes \x22.
std::string quote(std::string_view text);
/// A name or a number as it is, and anything else by quote().
std::string quote_unless_plain(std::string_view text);

/// `; did you mean "x"?` when a candidate is close to `word`, else empty.
std::string did_you_mean(std::string_view word, const std::vector<std::string>& candidates);

/// "evt1_value" as "Evt1 value"
std::string name_in_words(std::string_view name);

/// The system's words for an errno value.
std::string error_text(int error_number);

}  // namespace penstock
