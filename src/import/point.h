// Makes a point of one row.
#pragma once

#include "import/coding.h"
#include "import/scaling.h"

namespace penstock::importer {

struct Point {
  const SheetRow* row = nullptr;
  /// Another row may have the same.
  std::string name;
  std::string description;
  Location at;
  Coding coding;
  Scaling scaling;
  Permission write = Permission::none;
};

Taken<Point> read_point(const SheetRow& row, const Choices& choices, Numbering numbering, DecimalMark mark);

}  // namespace penstock::importer
