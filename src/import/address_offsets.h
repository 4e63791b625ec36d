// Tells a column "Offset" that repeats the address from one that is added to the value.
#pragma once

#include "import/sheet.h"

namespace penstock::importer {

/// Makes it an unused column where it runs 0, 1, 2 beside 40001, 40002, 40003.
void set_aside_address_offsets(Sheet& sheet);

}  // namespace penstock::importer
