// What can be saved of a damaged database.
#pragma once

#include <filesystem>
#include <tl/expected.hpp>

#include "store/sqlite.h"

namespace penstock {

/// Renames a closed database and its log, and returns the new name.
tl::expected<std::filesystem::path, SqlError> move_aside(const std::filesystem::path& file);

class Salvage {
 public:
  Salvage(const std::filesystem::path& damaged, Sqlite& fresh);

  /// Copies a table's rows up to the first that cannot be read. True if there was none such.
  bool copy(std::string_view table, size_t columns, std::string_view order_clause = "");

 private:
  Sqlite old_;
  Sqlite& fresh_;
  bool is_open_;
};

}  // namespace penstock
