// `penstock verify`.
#pragma once

#include <string>
#include <vector>

#include "model/exit_status.h"

namespace penstock::cli {

/// Each is a file, or the name of a shipped model. None means all of those.
ExitStatus verify_profiles(std::vector<std::string> profiles);

}  // namespace penstock::cli
