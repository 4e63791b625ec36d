#include "messages/json_writer.h"

#include <fmt/format.h>

#include <array>
#include <charconv>
#include <cmath>

#include "model/text.h"

namespace penstock {
namespace {

bool needs_no_escape(char c) { return c >= ' ' && c <= '~' && c != '"' && c != '\\'; }

template <class Number>
void append_number(std::string& text, Number number) {
  std::array<char, 32> digits;
  char* const end = digits.data() + digits.size();
  if constexpr (std::is_floating_point_v<Number>) {
    if (!std::isfinite(number)) {
      text += "null";
      return;
    }
    // Shortest would print 100000 as 1e+05.
    const double size = std::abs(number);
    const auto format =
        size == 0 || (size >= 1e-6 && size < 1e15) ? std::chars_format::fixed : std::chars_format::scientific;
    text.append(digits.data(), std::to_chars(digits.data(), end, number + 0.0, format).ptr);
  } else {
    text.append(digits.data(), std::to_chars(digits.data(), end, number).ptr);
  }
}

}  // namespace

void JsonWriter::append_quoted(std::string_view text) {
  text_ += '"';
  while (!text.empty()) {
    size_t length = 0;
    while (length < text.size() && needs_no_escape(text[length])) ++length;
    if (length == 0) length = utf8_length(text);
    if (length == 0) {
      text_ += "\\ufffd";
      length = 1;
    } else if (length > 1 || needs_no_escape(text[0])) {
      text_ += text.substr(0, length);
    } else {
      text_ += text[0] == '"' || text[0] == '\\' ? std::string{'\\', text[0]} : fmt::format("\\u{:04x}", int{text[0]});
    }
    text.remove_prefix(length);
  }
  text_ += '"';
}

void JsonWriter::begin_member(std::string_view key) {
  if (!text_.empty() && text_.back() != '{' && text_.back() != '[') text_ += ',';
  if (key.empty()) return;
  append_quoted(key);
  text_ += ':';
}

JsonWriter& JsonWriter::open(std::string_view key, char bracket) {
  begin_member(key);
  text_ += bracket;
  return *this;
}

JsonWriter& JsonWriter::close(char bracket) {
  text_ += bracket;
  return *this;
}

JsonWriter& JsonWriter::text(std::string_view key, std::string_view text) {
  begin_member(key);
  append_quoted(text);
  return *this;
}

JsonWriter& JsonWriter::value(std::string_view key, const Value& value) {
  begin_member(key);
  std::visit(
      [this]<class T>(const T& held) {
        if constexpr (std::is_same_v<T, std::monostate>) {
          text_ += "null";
        } else if constexpr (std::is_same_v<T, bool>) {
          text_ += held ? "true" : "false";
        } else if constexpr (std::is_same_v<T, std::string>) {
          append_quoted(held);
        } else {
          append_number(text_, held);
        }
      },
      value);
  return *this;
}

JsonWriter& JsonWriter::fields(const Fields& fields) {
  for (const auto& [key, held] : fields) value(key, held);
  return *this;
}

JsonWriter& JsonWriter::texts(std::string_view key, const std::vector<std::string>& texts) {
  open_array(key);
  for (const std::string& each : texts) text({}, each);
  return close_array();
}

}  // namespace penstock
