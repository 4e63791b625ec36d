// Settles how a table counts its addresses, or asks.
#pragma once

#include "import/choices.h"
#include "import/sheet.h"

namespace penstock::importer {

/// The error is the lines of a question, which shows what each answer would mean for the first row.
tl::expected<Numbering, std::vector<std::string>> settle_numbering(const Sheet& sheet, const Choices& choices);

std::string_view to_string(Numbering numbering);

}  // namespace penstock::importer
