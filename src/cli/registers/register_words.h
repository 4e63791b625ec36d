// Turns `holding 0 10 --write 1,2` into registers.
#pragma once

#include "model/command.h"

namespace penstock::cli {

struct RegisterWords {
  std::string table;
  std::string start;
  std::optional<std::string> count;
  std::optional<std::string> values;
};

/// Its `count` is how many to show, which may be more than are written.
tl::expected<RawRegisters, std::string> registers_from(const RegisterWords& words);

}  // namespace penstock::cli
