// What a column holds, told from its heading.
#pragma once

#include <optional>
#include <string_view>

#include "model/exchange.h"

namespace penstock::importer {

enum class Column {
  address,
  name,
  description,
  table,
  type,
  byte_order,
  bit,
  registers,
  bytes,
  /// In registers, bytes or bits: the heading does not say.
  length,
  unit,
  access,
  polled,
  device,
  multiplier,
  /// Most tables mean a multiplier by it, and some a divisor.
  scale,
  divisor,
  /// As often a divisor as a multiplier.
  gain,
  resolution,
  decimals,
  /// A power of ten.
  exponent,
  offset,
  formula,
  raw_low,
  raw_high,
  scaled_low,
  scaled_high,
  negate,
  clamp_low,
  clamp_high,
};

struct Heading {
  Column column = Column::name;
  /// Of two headings for one column, the lower rank is the likelier.
  size_t rank = 0;
};

std::optional<Heading> recognise_heading(std::string_view text);

/// From a cell such as "Holding register", "FC04" or "3x".
std::optional<Function> table_named(std::string_view cell);
/// From a title such as "Input registers (read only)", if it names exactly one.
std::optional<Function> table_in_title(std::string_view title);
/// As a profile spells it.
std::string_view key_of_table(Function table);

}  // namespace penstock::importer
