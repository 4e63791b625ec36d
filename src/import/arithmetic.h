// Reads a table's numbers, and those of its formulas that come to a scale and an offset.
#pragma once

#include "import/sheet.h"

namespace penstock::importer {

/// raw × scale + offset. A plain number has the scale 0.
struct Linear {
  double scale = 1;
  double offset = 0;
  bool operator==(const Linear&) const = default;
};

/// It decides whether 1,000 is one or a thousand.
enum class DecimalMark : char { unknown = 0, point = '.', comma = ',' };

/// The one that the sheet's other numbers show.
DecimalMark decimal_mark_of(const Sheet& sheet);

/// Numbers, x, brackets, + - * / and ^.
Taken<Linear> read_formula(std::string_view text, DecimalMark mark);
/// "0,1", "1e-3", "1/10" or "10^-2".
Taken<double> read_number(std::string_view text, DecimalMark mark);

}  // namespace penstock::importer
