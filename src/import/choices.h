// What the user says of a table, where the table itself does not.
#pragma once

#include <optional>
#include <string>

#include "model/catalog.h"
#include "model/exchange.h"

namespace penstock::importer {

/// The first holding register is 0, 1 or 40001.
enum class Numbering { wire, one, modicon };

struct Choices {
  std::string model;
  std::optional<Numbering> numbering;
  std::optional<Function> table;
  /// As a profile spells it, or empty.
  std::string byte_order;
  /// The level for the rows that the table marks as writable.
  Permission writable = Permission::none;
};

}  // namespace penstock::importer
