// The exit statuses of every subcommand.
#pragma once

namespace penstock {

enum class ExitStatus { success = 0, failure = 1, bad_input = 2 };

}  // namespace penstock
