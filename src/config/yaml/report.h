// Gathers a file's errors and warnings, each with its position.
#pragma once

#include <set>
#include <string>
#include <tuple>
#include <vector>

namespace penstock::yaml {

/// Both count from 1.
struct Position {
  int line = 1;
  int column = 1;
};

/// Collects what is wrong with one file. What an anchor repeats is told once.
class Report {
 public:
  explicit Report(std::string file) : file_(std::move(file)) {}

  void error(Position at, std::string message) { errors_.emplace(at.line, at.column, std::move(message)); }
  void warn(Position at, std::string message) { warnings_.emplace(at.line, at.column, std::move(message)); }
  [[nodiscard]] bool failed() const { return !errors_.empty(); }
  /// As "FILE:LINE:COLUMN: message", in the file's order.
  [[nodiscard]] std::vector<std::string> errors() const { return lines(errors_); }
  [[nodiscard]] std::vector<std::string> warnings() const { return lines(warnings_); }

 private:
  using Notes = std::set<std::tuple<int, int, std::string>>;
  [[nodiscard]] std::vector<std::string> lines(const Notes& notes) const;

  std::string file_;
  Notes errors_;
  Notes warnings_;
};

}  // namespace penstock::yaml
