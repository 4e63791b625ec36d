#include "import/csv.h"

#include <algorithm>
#include <array>
#include <optional>

#include "import/words.h"

namespace penstock::importer {
namespace {

/// East Asian keyboards type U+FF01 to U+FF5E for the letters and digits of ASCII.
std::string with_narrow_letters(std::string_view cell) {
  constexpr int kFromWide = 0x20;
  std::string narrow;
  while (!cell.empty()) {
    const std::string_view three = cell.substr(0, 3);
    const bool is_wide = three.size() == 3 && three >= "\uFF01" && three <= "\uFF5E";
    narrow += is_wide ? static_cast<char>(((three[1] & 1) << 6 | (three[2] & 0x3F)) + kFromWide) : cell.front();
    cell.remove_prefix(is_wide ? 3 : 1);
  }
  return narrow;
}

std::string with_single_spaces(std::string cell) {
  for (const auto* unseen : {"\u200B", "\uFEFF", "\u00AD"}) cell = replaced(cell, unseen, "");
  for (const auto* blank : {"\u00A0", "\u202F", "\u2009", "\u2028", "\u2029", "\u3000"})
    cell = replaced(cell, blank, " ");
  std::string tidy;
  for (const char letter : cell) {
    const bool is_blank = letter == ' ' || letter == '\t' || letter == '\n';
    if (!is_blank || (!tidy.empty() && tidy.back() != ' ')) tidy += is_blank ? ' ' : letter;
  }
  if (tidy.ends_with(' ')) tidy.pop_back();
  return tidy;
}

/// `text` begins with a quote. Empty unless that closes at the end of a cell, so that a stray one swallows no rows.
std::optional<std::string> take_quoted(std::string_view& text, char separator) {
  size_t close = text.find('"', 1);
  while (close != text.npos && text.substr(close).starts_with("\"\"")) close = text.find('"', close + 2);
  if (close == text.npos) return std::nullopt;
  const size_t next = std::min(text.find_first_not_of(' ', close + 1), text.size());
  if (next < text.size() && text[next] != separator && text[next] != '\n') return std::nullopt;
  std::string cell = replaced(text.substr(1, close - 1), "\"\"", "\"");
  text.remove_prefix(next);
  return cell;
}

std::string take_cell(std::string_view& text, char separator, Record& record) {
  while (text.starts_with(' ')) text.remove_prefix(1);
  if (text.starts_with('"')) {
    if (auto cell = take_quoted(text, separator)) return *std::move(cell);
  }
  const std::array ends{separator, '\n'};
  std::string cell(text.substr(0, text.find_first_of(std::string_view(ends.data(), ends.size()))));
  text.remove_prefix(cell.size());
  if (cell.starts_with('"') && std::ranges::count(cell, '"') % 2 == 1) record.has_open_quote = true;
  return cell;
}

}  // namespace

std::vector<Record> split_records(std::string_view text, char separator) {
  // The end mark of DOS.
  if (text.ends_with('\x1A')) text.remove_suffix(1);
  std::vector<Record> records;
  for (int line = 1; !text.empty(); ++line) {
    Record record{line};
    for (bool goes_on = true; goes_on;) {
      std::string cell = take_cell(text, separator, record);
      line += static_cast<int>(std::ranges::count(cell, '\n'));
      record.cells.push_back(with_single_spaces(with_narrow_letters(cell)));
      goes_on = text.starts_with(separator);
      if (!text.empty()) text.remove_prefix(1);
    }
    if (!std::ranges::all_of(record.cells, &std::string::empty)) records.push_back(std::move(record));
  }
  return records;
}

}  // namespace penstock::importer
