// HTML, into which text goes only as text.
#pragma once

#include <fmt/format.h>

#include <string>

namespace penstock {

struct Markup {
  std::string text;

  Markup& operator+=(const Markup& more) {
    text += more.text;
    return *this;
  }
  [[nodiscard]] bool empty() const { return text.empty(); }
};

/// Fit for an element, and for an attribute in double quotes.
std::string as_markup(std::string_view text);
inline std::string as_markup(const Markup& markup) { return markup.text; }
template <class Number>
  requires std::is_arithmetic_v<Number>
Number as_markup(Number number) {
  return number;
}

/// `pattern` is ours. Each part is escaped, unless it is Markup already.
template <class... Parts>
Markup html(fmt::format_string<decltype(as_markup(std::declval<const Parts&>()))...> pattern, const Parts&... parts) {
  return {fmt::format(pattern, as_markup(parts)...)};
}

/// A whole page, with the style that the report and the live page share.
Markup document(std::string_view title, const Markup& head, const Markup& body);

/// One that begins with `>` heads a column that is set flush right.
Markup table(std::initializer_list<std::string_view> headings, const Markup& rows);

}  // namespace penstock
