#include "terminal/terminal.h"

#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <clocale>
#include <cstdlib>
#include <cwchar>

#include "model/text.h"

namespace penstock::cli {
namespace {

std::string_view environment(const char* name) {
  const char* value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): only the main thread changes it
  return value != nullptr ? value : "";
}

size_t character_width(std::string_view character) {
  static const locale_t utf8 = ::newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  if (character.size() == 1 || utf8 == nullptr) return 1;
  const locale_t before = ::uselocale(utf8);
  const int width = ::wcwidth(static_cast<wchar_t>(code_point_of(character)));
  ::uselocale(before);
  return width < 0 ? 1 : static_cast<size_t>(width);
}

bool is_flush_right(std::string_view heading) { return heading.starts_with('>'); }
std::string_view title_of(std::string_view heading) { return heading.substr(is_flush_right(heading) ? 1 : 0); }

std::string markdown_row(const Row& row, size_t columns) {
  std::string line = "|";
  for (size_t column = 0; column < columns; ++column) {
    if (column < row.size() && !row[column].text().empty()) {
      line += ' ';
      for (const char letter : row[column].text()) line += letter == '|' ? "\\|" : std::string(1, letter);
    }
    line += " |";
  }
  return line;
}

/// Why standard output first failed, or 0. Only just after that does errno tell it.
int first_output_error() {
  static std::atomic<int> first{0};
  if (first == 0 && std::ferror(stdout) != 0) first = errno;
  return first;
}

}  // namespace

void emit(std::FILE* stream, std::string_view text) {
  std::fwrite(text.data(), 1, text.size(), stream);
  std::fflush(stream);
  if (stream == stdout) first_output_error();
}

void say(std::string_view line) { emit(stdout, std::string(line) + '\n'); }
void tell(std::string_view line) { emit(stderr, std::string(line) + '\n'); }
void complain(std::string_view line) { tell("penstock: " + printable(line)); }

bool is_output_whole() {
  std::fflush(stdout);
  const int error = first_output_error();
  if (error == 0 || error == EPIPE || error == EBADF) return true;
  complain("the output could not be written whole: " + error_text(error));
  return false;
}

bool is_screen(std::FILE* stream) { return ::isatty(::fileno(stream)) != 0 && environment("TERM") != "dumb"; }
bool wants_colour(std::FILE* stream) { return is_screen(stream) && environment("NO_COLOR").empty(); }

bool has_utf8_locale() {
  for (const char* name : {"LC_ALL", "LC_CTYPE", "LANG"}) {
    const std::string locale = lower_case(environment(name));
    if (!locale.empty()) return locale.find("utf-8") != std::string::npos || locale.find("utf8") != std::string::npos;
  }
  return false;
}

ScreenSize screen_size(std::FILE* stream) {
  winsize size{};
  if (::ioctl(::fileno(stream), TIOCGWINSZ, &size) != 0 || size.ws_col == 0 || size.ws_row == 0) return {};
  return {size.ws_col, size.ws_row};
}

size_t width_of(std::string_view text) {
  size_t width = 0;
  for (; !text.empty(); text.remove_prefix(first_character(text).size()))
    width += character_width(first_character(text));
  return width;
}

std::string_view clip(std::string_view text, size_t columns) {
  size_t length = 0;
  while (length < text.size()) {
    const std::string_view character = first_character(text.substr(length));
    const size_t width = character_width(character);
    if (width > columns) break;
    columns -= width;
    length += character.size();
  }
  return text.substr(0, length);
}

std::vector<std::string_view> wrap(std::string_view text, size_t columns) {
  std::vector<std::string_view> lines;
  for (text = trim(text); !clip(text, columns).empty(); text = trim(text.substr(lines.back().size()))) {
    const size_t length = clip(text, columns).size();
    lines.push_back(text.substr(0, length < text.size() ? std::min(length, text.rfind(' ', length)) : length));
  }
  return lines;
}

std::string join_words(const std::vector<std::string>& parts, std::string_view separator) {
  std::string text;
  for (const std::string& part : parts) {
    if (!part.empty()) text.append(text.empty() ? "" : separator).append(part);
  }
  return text;
}

std::string count_of(size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

Cell::Cell(std::string_view text, Tone tone) : text_(printable(text)), tone_(tone) {}

std::string paint(const Row& cells, Look look) {
  std::string line;
  for (const Cell& cell : cells) {
    std::string_view shown = clip(cell.text(), look.columns);
    // Between words, so that no number in a message is cut short.
    if (shown.size() < cell.text().size()) shown = shown.substr(0, cell.text().rfind(' ', shown.size()));
    look.columns -= width_of(shown);
    const bool toned = look.colour && cell.tone() != Tone::plain && !shown.empty();
    line += toned ? fmt::format("\x1B[{}m{}\x1B[0m", static_cast<int>(cell.tone()), shown) : std::string(shown);
    if (shown.size() < cell.text().size()) break;
  }
  line.erase(line.find_last_not_of(' ') + 1);
  return line;
}

std::vector<std::string> Table::lines(Look look) const {
  std::vector<Row> all(1);
  for (const std::string& heading : headings) {
    std::string title(title_of(heading));
    for (char& letter : title) letter = letter >= 'a' && letter <= 'z' ? static_cast<char>(letter - 'a' + 'A') : letter;
    all.front().emplace_back(title, Tone::faint);
  }
  all.insert(all.end(), rows.begin(), rows.end());
  std::vector<size_t> widths(headings.size());
  for (const Row& row : all) {
    const size_t measured = row.size() < headings.size() && !row.empty() ? row.size() - 1 : row.size();
    for (size_t column = 0; column < measured; ++column)
      widths[column] = std::max(widths[column], width_of(row[column].text()));
  }
  std::vector<std::string> painted;
  for (const Row& row : all) {
    Row spaced;
    size_t used = 0;
    for (size_t column = 0; column < row.size(); ++column) {
      const size_t width = width_of(row[column].text());
      const size_t padding = widths[column] - std::min(widths[column], width);
      const bool right = is_flush_right(headings[column]);
      used += width + padding;
      // A number cut short would be another number.
      if (right && used > look.columns) break;
      used += 2;
      spaced.emplace_back(std::string(right ? padding : 0, ' '));
      spaced.push_back(row[column]);
      spaced.emplace_back(std::string((right ? 0 : padding) + 2, ' '));
    }
    painted.push_back(paint(spaced, look));
  }
  return painted;
}

std::vector<std::string> Table::markdown() const {
  Row titles;
  std::string rule = "|";
  for (const std::string& heading : headings) {
    titles.emplace_back(title_of(heading));
    rule += "---|";
  }
  std::vector<std::string> written{markdown_row(titles, headings.size()), rule};
  for (const Row& row : rows) written.push_back(markdown_row(row, headings.size()));
  return written;
}

void Table::print(std::string_view indent) const {
  for (const std::string& line : lines({.colour = wants_colour(stdout)})) say(std::string(indent) + line);
}

}  // namespace penstock::cli
