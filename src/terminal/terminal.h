// Lines, colours and tables that are safe for a terminal.
#pragma once

#include <cstdio>
#include <string>
#include <vector>

namespace penstock::cli {

/// One line on standard output, at once. The caller has made it printable.
void say(std::string_view line);
/// One line on standard error.
void tell(std::string_view line);
/// As tell(), after the program's name.
void complain(std::string_view line);
/// Bytes as they are, for moving the cursor.
void emit(std::FILE* stream, std::string_view text);

/// Flushes standard output, and complains if any of it was lost. A reader that has left, or `>&-`, is no loss.
bool is_output_whole();

/// Whether `stream` is a terminal that can move its cursor.
bool is_screen(std::FILE* stream);
bool wants_colour(std::FILE* stream);
bool has_utf8_locale();

struct ScreenSize {
  size_t columns = 80;
  size_t rows = 24;
};
ScreenSize screen_size(std::FILE* stream);

/// The columns that printable text takes.
size_t width_of(std::string_view text);
std::string_view clip(std::string_view text, size_t columns);
/// Its lines, broken between words where that can be done.
std::vector<std::string_view> wrap(std::string_view text, size_t columns);
/// Those of `parts` that are not empty.
std::string join_words(const std::vector<std::string>& parts, std::string_view separator = " ");
/// "1 device", "2 devices"
std::string count_of(size_t count, std::string_view noun);

/// Each is its terminal code.
enum class Tone { plain = 0, bold = 1, faint = 2, red = 31, green = 32, yellow = 33, cyan = 36 };

/// Text that is safe for a terminal, whatever it was made from.
class Cell {
 public:
  Cell(std::string_view text, Tone tone = Tone::plain);
  Cell(const std::string& text) : Cell(std::string_view(text)) {}
  Cell(const char* text) : Cell(std::string_view(text)) {}

  [[nodiscard]] const std::string& text() const { return text_; }
  [[nodiscard]] Tone tone() const { return tone_; }

 private:
  std::string text_;
  Tone tone_;
};
using Row = std::vector<Cell>;

struct Look {
  bool colour = false;
  size_t columns = SIZE_MAX;
};
/// The cells one after another, cut at the edge.
std::string paint(const Row& cells, Look look);

struct Table {
  /// One that begins with `>` heads a column that is set flush right.
  std::vector<std::string> headings;
  std::vector<Row> rows;

  /// A row's last cell may run on past its column.
  [[nodiscard]] std::vector<std::string> lines(Look look = {}) const;
  [[nodiscard]] std::vector<std::string> markdown() const;
  /// On standard output.
  void print(std::string_view indent = "") const;
};

}  // namespace penstock::cli
