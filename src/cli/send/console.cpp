#include "cli/send/console.h"

#include <fmt/format.h>
#include <termios.h>
#include <unistd.h>

#include <array>

#include "model/text.h"
#include "terminal/terminal.h"

namespace penstock::cli {
namespace {

constexpr size_t kLongestAnswer = 4096;

std::string result_text(const JsonView& result) {
  const std::string status = result["status"].text();
  if (const JsonView error = result["error"]; !error.members().empty())
    return fmt::format("{} ({}): {}", status, error["code"].text(), error["message"].text());
  std::vector<std::string> parts;
  if (result["value"].members().empty() && !result["value"].name().empty()) {
    parts.push_back(join_words({result["name"].text(), sample_text(result)}, " = "));
  }
  for (const JsonView& member : result["value"].members()) {
    const std::string unit = result[member.name() + "_unit"].text();
    if (!is_null(member.value()))
      parts.push_back(join_words(
          {member.name(), "=", member.text(), unit == "raw" ? "(the meter's own number, with no unit)" : unit}));
  }
  return join_words({status, join_words({join_words(parts, ", "), result["message"].text()}, "; ")}, ": ");
}

void print_settings(const JsonView& values) {
  Table table{{"Setting", "Value"}};
  for (const JsonView& setting : values.members()) table.rows.push_back({setting.name(), sample_text(setting)});
  table.print();
}

}  // namespace

Console::Console(bool json)
    : json_(json), has_person_(::isatty(STDIN_FILENO) != 0), on_screen_(has_person_ && is_screen(stderr)) {}

void Console::leave_prompt() {
  if (std::exchange(at_prompt_, false)) tell("");
}

void Console::show_result(const JsonView& result, std::string_view payload) {
  leave_prompt();
  const std::string text = printable(result_text(result));
  if (json_) say(printable_json(payload));
  if (json_ && result["status"].text() == "waiting") tell(text);
  if (json_) return;
  if (!result["values"].members().empty()) print_settings(result["values"]);
  result["error"].members().empty() ? say(text) : tell(text);
}

void Console::show_side_result(const JsonView& result, std::string_view payload) {
  const std::string status = result["status"].text();
  if (json_ || !result["value"].name().empty() || (status != "done" && status != "running"))
    show_result(result, payload);
}

void Console::note(std::string_view text) {
  leave_prompt();
  complain(text);
}

std::string Console::reading_line() const {
  const size_t columns = screen_size(stderr).columns - 1;
  std::string line;
  // Whole values only, as a number cut short would be another number.
  for (const std::string& value : reading_) {
    const std::string longer = line + (line.empty() ? "  now: " : ", ") + printable(value);
    if (width_of(longer) > columns) break;
    line = longer;
  }
  return line;
}

void Console::set_reading(const JsonView& reading) {
  reading_.clear();
  for (const JsonView& sample : reading["values"].members()) {
    const JsonView value = sample["value"];
    if (is_null(value.value())) reading_.push_back(sample.name() + " " + sample_text(sample));
    if (value.number())
      reading_.push_back(
          join_words({sample.name(), fixed_text(value, decimals_to_show(value)), sample["unit"].text()}));
  }
  // Save the cursor, rewrite the line above the prompt, and come back to what is being typed.
  if (at_prompt_ && on_screen_) emit(stderr, "\0337\033[A\r" + reading_line() + "\033[K\0338");
}

void Console::prompt(std::string_view what_to_type) {
  leave_prompt();
  tell(fmt::format("  {}", what_to_type));
  if (!has_person_) return;
  // An Enter that was pressed before this step was shown is no answer to it.
  ::tcflush(STDIN_FILENO, TCIFLUSH);
  input_.clear();
  if (on_screen_) tell(reading_line());
  emit(stderr, "> ");
  at_prompt_ = true;
}

void Console::read_input() {
  std::array<char, 256> buffer{};
  const ssize_t length = ::read(STDIN_FILENO, buffer.data(), buffer.size());
  if (length > 0) input_.append(buffer.data(), static_cast<size_t>(length));
  if (length == 0 || (length < 0 && errno != EINTR && errno != EAGAIN)) ended_ = true;
}

std::optional<std::string> Console::take_line() {
  const size_t end = input_.find('\n');
  if (input_.empty() || (end == std::string::npos && !ended_ && input_.size() < kLongestAnswer)) return std::nullopt;
  std::string line = input_.substr(0, end);
  input_.erase(0, line.size() + 1);
  at_prompt_ = false;
  return line;
}

}  // namespace penstock::cli
