// Finds the header in a file, and gives each row's cells by what they hold.
#pragma once

#include <map>
#include <memory>
#include <vector>

#include "import/columns.h"
#include "import/words.h"

namespace penstock::importer {

using Cells = std::map<Column, std::string>;

struct SheetRow {
  int line = 1;
  Cells cells;
  /// Those of the header above it. A file may have several.
  std::shared_ptr<const Cells> headings;
  /// What a title above it, or the heading of its address, says.
  std::optional<Function> titled_table;
  /// Why it is no row of the table. Mostly empty.
  std::string flaw;
  /// What a person knows it by.
  std::string label;

  /// Empty where there is no such column.
  [[nodiscard]] std::string_view operator[](Column column) const { return find(cells, column); }
  [[nodiscard]] std::string_view heading(Column column) const { return find(*headings, column); }
  /// That tool's words for lengths and byte orders have known meanings.
  [[nodiscard]] bool is_from_iobroker() const { return heading(Column::address) == "_address"; }

 private:
  static std::string_view find(const Cells& among, Column column) {
    const auto found = among.find(column);
    return found == among.end() ? std::string_view() : found->second;
  }
};

struct Sheet {
  std::vector<SheetRow> rows;
  /// The headings of columns that hold something, and are not read.
  std::vector<std::string> unused_columns;
  char separator = ',';
};

/// `text` is UTF-8 with line feeds.
Taken<Sheet> read_sheet(std::string_view text);

}  // namespace penstock::importer
