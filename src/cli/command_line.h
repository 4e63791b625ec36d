// The subcommands and their options.
#pragma once

#include "model/exit_status.h"

namespace penstock {

ExitStatus run_command_line(int argc, char** argv);

}  // namespace penstock
