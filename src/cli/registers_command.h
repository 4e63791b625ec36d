// The options of `penstock registers`.
#pragma once

#include "model/exit_status.h"

namespace CLI {
class App;
}

namespace penstock::cli {

/// When it runs, it sets `status`.
void add_registers_command(CLI::App& app, ExitStatus& status);

}  // namespace penstock::cli
