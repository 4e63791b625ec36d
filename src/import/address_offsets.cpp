#include "import/address_offsets.h"

#include <fmt/format.h>

#include <set>

#include "import/address.h"
#include "model/text.h"

namespace penstock::importer {
namespace {

bool repeats_address(std::string_view offset, const WrittenAddress& address) {
  const std::string text = lower_case(offset);
  std::string_view digits = text;
  if (digits.starts_with("0x")) digits.remove_prefix(2);
  if (digits.ends_with('h')) digits.remove_suffix(1);
  while (digits.size() > 1 && digits.starts_with('0')) digits.remove_prefix(1);
  for (const Numbering numbering : {Numbering::wire, Numbering::one, Numbering::modicon}) {
    const auto at = on_the_wire(address, numbering);
    if (at && is_among(digits, fmt::format("{0} {0:x} {1} {1:x}", at->address, at->address + 1))) return true;
  }
  return false;
}

}  // namespace

void set_aside_address_offsets(Sheet& sheet) {
  std::set<std::string_view> repeats;
  size_t others = 0;
  std::string heading;
  for (const SheetRow& row : sheet.rows) {
    const auto address = read_written_address(row);
    if (!row.flaw.empty() || !address || says_nothing(row[Column::offset])) continue;
    heading = row.heading(Column::offset);
    if (repeats_address(row[Column::offset], *address)) {
      repeats.insert(row[Column::offset]);
    } else {
      ++others;
    }
  }
  // One could be chance, and a slip in a few rows does not make the rest real offsets.
  if (repeats.size() < 2 || repeats.size() <= others) return;
  for (SheetRow& row : sheet.rows) row.cells.erase(Column::offset);
  sheet.unused_columns.push_back(heading);
}

}  // namespace penstock::importer
