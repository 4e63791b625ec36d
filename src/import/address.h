// A row's address as it is written, and where that lies on the wire.
#pragma once

#include "import/choices.h"
#include "import/sheet.h"
#include "model/layout.h"

namespace penstock::importer {

struct WrittenAddress {
  int number = 0;
  /// With any leading zeros. None for a hexadecimal number.
  size_t decimal_digits = 0;
  /// Of a range such as 40001-40002.
  std::optional<int> registers;
  /// What follows a point: a bit, or the length of a Kepware string.
  std::string suffix;
  /// As in 4x0001, which can only be Modicon's numbering.
  bool names_table = false;
};

Taken<WrittenAddress> read_written_address(const SheetRow& row);
/// Such as 001A, under a heading that does not say hex. Its neighbour 0010 then has two meanings.
bool is_unmarked_hex(const SheetRow& row);

/// The table that the row names, in words or as a function.
Taken<std::optional<Function>> stated_table(const SheetRow& row);
/// The address on the wire. Its table means nothing unless the numbering is Modicon's.
Taken<Location> on_the_wire(const WrittenAddress& address, Numbering numbering);
/// `usual_table` is for a row that names none.
Taken<Location> locate(const SheetRow& row, const WrittenAddress& address, Numbering numbering,
                       std::optional<Function> usual_table);

}  // namespace penstock::importer
