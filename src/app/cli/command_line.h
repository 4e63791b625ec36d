#pragma once

#include "app/exit_status.h"

namespace penstock {

ExitStatus run_command_line(int argc, char** argv);

}  // namespace penstock
