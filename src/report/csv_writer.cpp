#include "report/csv_writer.h"

#include <algorithm>

#include "model/text.h"

namespace penstock {
namespace {

std::string text_cell(std::string_view given) {
  const std::string text = on_one_line(given);
  std::string cell;
  // A spreadsheet that expects the other separator begins a new cell after it, inside quotes too.
  bool may_begin_cell = true;
  for (const char letter : text) {
    if (may_begin_cell && std::string_view("=+-@").find(letter) != std::string_view::npos)
      cell.insert(cell.find_first_not_of(' ') == std::string::npos ? 0 : cell.size(), "'");
    may_begin_cell = letter == ',' || letter == ';' || (may_begin_cell && (letter == ' ' || letter == '"'));
    cell.append(letter == '"' ? 2 : 1, letter);
  }
  return text.find_first_of(",;\"") == std::string::npos ? cell : '"' + cell + '"';
}

}  // namespace

std::string csv_heading(const std::vector<std::string>& names, CsvDialect dialect) {
  return "\xEF\xBB\xBF" + csv_line({names.begin(), names.end()}, dialect);
}

std::string csv_line(const std::vector<Value>& cells, CsvDialect dialect) {
  const bool with_comma = dialect == CsvDialect::decimal_comma;
  std::string line;
  for (const Value& value : cells) {
    if (&value != cells.data()) line += with_comma ? ';' : ',';
    if (is_null(value)) continue;
    std::string cell = to_text(value);
    if (with_comma && as_number(value)) std::ranges::replace(cell, '.', ',');
    line += as_number(value) ? cell : text_cell(cell);
  }
  return line + "\r\n";
}

}  // namespace penstock
