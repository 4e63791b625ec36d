// Tells a column "Scale" that may hold powers of ten from one that holds factors.
#pragma once

#include "import/sheet.h"

namespace penstock::importer {

/// Gives a flaw to each row whose scale could be either. Beside a -1 or a 0, a 2 may well mean 100.
void doubt_powers_of_ten(Sheet& sheet);

}  // namespace penstock::importer
