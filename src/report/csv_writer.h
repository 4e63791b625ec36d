// CSV that a spreadsheet opens rightly: UTF-8 that says so, numbers as numbers, and text never as a formula.
#pragma once

#include "model/value.h"

namespace penstock {

enum class CsvDialect {
  decimal_point,
  /// With semicolons, for a spreadsheet in a language that writes 7,02.
  decimal_comma
};

/// The first line of a file.
std::string csv_heading(const std::vector<std::string>& names, CsvDialect dialect);
std::string csv_line(const std::vector<Value>& cells, CsvDialect dialect);

}  // namespace penstock
