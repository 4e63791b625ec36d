// `penstock import`, and its options.
#pragma once

#include "model/exit_status.h"

namespace CLI {
class App;
}

namespace penstock::cli {

/// When it runs, it sets `status`.
void add_import_command(CLI::App& app, ExitStatus& status);

}  // namespace penstock::cli
