// A row's type, length, bit and byte order, in the words of a profile.
#pragma once

#include "import/address.h"

namespace penstock::importer {

struct Coding {
  /// Empty for a single bit.
  std::string type;
  int registers = 1;
  std::optional<int> bit;
  /// Empty where none is needed, or none is known.
  std::string byte_order;
  /// Set if it needs a byte order that the row does not make clear: the row's words for it, which may be none.
  std::optional<std::string> unclear_order;
  /// What the user should check.
  std::vector<std::string> notes;

  [[nodiscard]] bool is_number() const { return !type.empty() && type != "bool" && type != "string"; }
};

Taken<Coding> read_coding(const SheetRow& row, const WrittenAddress& address, const Location& at);

}  // namespace penstock::importer
