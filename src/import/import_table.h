// Turns a register table into a profile that is known to load.
#pragma once

#include "config/profile/load.h"
#include "import/choices.h"

namespace penstock::importer {

struct Imported {
  std::string profile;
  size_t rows_taken = 0;
  size_t rows_left_out = 0;
  /// Each row that was left out, and what to check. They are printable, and in the profile as comments.
  std::vector<std::string> remarks;
};

/// `bytes` are the file's. The model's name must differ from all that are `known`. The errors are printable.
tl::expected<Imported, LoadErrors> import_table(std::string_view bytes, const Choices& choices,
                                                const ModelList& known = {});

}  // namespace penstock::importer
