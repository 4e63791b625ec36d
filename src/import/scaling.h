// The scale, offset and unit of a row, from whichever of its cells tell them.
#pragma once

#include "import/arithmetic.h"

namespace penstock::importer {

struct Scaling {
  Linear linear;
  std::string unit;
  /// What the user should check.
  std::vector<std::string> notes;
};

/// A float carries its own decimals, so its resolution is no scale.
Taken<Scaling> read_scaling(const SheetRow& row, DecimalMark mark, bool is_float, bool is_number);

}  // namespace penstock::importer
