#include "import/powers_of_ten.h"

#include <fmt/format.h>

#include <cmath>
#include <set>

#include "import/arithmetic.h"
#include "model/text.h"

namespace penstock::importer {
namespace {

/// Empty unless the cell could be a power of ten. ioBroker's factor is known to multiply.
std::optional<double> power_in(const SheetRow& row, Column column) {
  constexpr double kGreatestPower = 9;
  const auto number = read_number(row[column], DecimalMark::unknown);
  if (!number || row.is_from_iobroker() || !row.flaw.empty()) return std::nullopt;
  return *number == std::round(*number) && std::abs(*number) <= kGreatestPower ? std::optional(*number) : std::nullopt;
}

}  // namespace

void doubt_powers_of_ten(Sheet& sheet) {
  for (const Column column : {Column::scale, Column::resolution}) {
    // A column that has a factor such as 0.1 holds factors, and only its other odd cells are in doubt.
    std::set<const Cells*> with_powers;
    std::set<const Cells*> with_factors;
    for (const SheetRow& row : sheet.rows) {
      const auto power = power_in(row, column);
      if (power && *power <= 0) with_powers.insert(row.headings.get());
      if (!power && row.flaw.empty() && read_number(row[column], DecimalMark::unknown))
        with_factors.insert(row.headings.get());
    }
    for (SheetRow& row : sheet.rows) {
      const auto power = power_in(row, column);
      const Cells* header = row.headings.get();
      if (!power || !with_powers.contains(header) || (*power > 0 && with_factors.contains(header))) continue;
      row.flaw = fmt::format(
          "its scale is {:g}, and {} may hold powers of ten; head that column Exponent, Decimals or Multiplier", *power,
          quote(row.heading(column)));
    }
  }
}

}  // namespace penstock::importer
