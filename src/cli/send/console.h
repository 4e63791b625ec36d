// The operator's side of `send`: results on standard output, prompts on standard error, answers on standard input.
#pragma once

#include "cli/payload/payload_text.h"

namespace penstock::cli {

class Console {
 public:
  explicit Console(bool json);

  /// False when a script answers, which cannot put a mistake right.
  [[nodiscard]] bool has_person() const { return has_person_; }

  void show_result(const JsonView& result, std::string_view payload);
  /// The result of a `continue` or `abort` that was sent on the operator's behalf.
  void show_side_result(const JsonView& result, std::string_view payload);
  void note(std::string_view text);
  /// Shown above the prompt, on a terminal.
  void set_reading(const JsonView& reading);

  void prompt(std::string_view what_to_type);
  /// A script has written lines that are not taken yet.
  [[nodiscard]] bool has_input() const { return !input_.empty(); }
  /// Call when standard input is readable.
  void read_input();
  /// The next whole line, if one has come.
  std::optional<std::string> take_line();
  [[nodiscard]] bool input_ended() const { return ended_ && input_.empty(); }

 private:
  void leave_prompt();
  [[nodiscard]] std::string reading_line() const;

  bool json_;
  bool has_person_;
  bool on_screen_;
  bool at_prompt_ = false;
  std::vector<std::string> reading_;
  std::string input_;
  bool ended_ = false;
};

}  // namespace penstock::cli
