#include "report/markup.h"

#include "model/text.h"

namespace penstock {

std::string as_markup(std::string_view text) {
  std::string escaped;
  for (const char letter : on_one_line(text)) {
    switch (letter) {
      case '&': escaped += "&amp;"; break;
      case '<': escaped += "&lt;"; break;
      case '>': escaped += "&gt;"; break;
      case '"': escaped += "&quot;"; break;
      default: escaped += letter;
    }
  }
  return escaped;
}

Markup document(std::string_view title, const Markup& head, const Markup& body) {
  const Markup style{
#include "common.css.inc"
  };
  return html(R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{}</title>
<style>{}</style>
{}
</head>
<body>
{}
</body>
</html>
)",
              title, style, head, body);
}

Markup table(std::initializer_list<std::string_view> headings, const Markup& rows) {
  Markup head;
  for (const std::string_view heading : headings)
    head +=
        heading.starts_with('>') ? html(R"(<th class="n">{}</th>)", heading.substr(1)) : html("<th>{}</th>", heading);
  return html("<div class=\"table\"><table><thead><tr>{}</tr></thead><tbody>\n{}</tbody></table></div>\n", head, rows);
}

}  // namespace penstock
