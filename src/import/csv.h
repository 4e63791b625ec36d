// Splits the text of a CSV or TSV file into rows and cells.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace penstock::importer {

struct Record {
  /// Where it begins in the file, from 1.
  int line = 1;
  /// Each on one line, with single spaces and none at its ends.
  std::vector<std::string> cells;
  /// A cell opens a quote that does not close at a cell's end, so the cells may be split wrongly.
  bool has_open_quote = false;
};

/// `text` is UTF-8 with line feeds. Blank rows are left out.
std::vector<Record> split_records(std::string_view text, char separator);

}  // namespace penstock::importer
