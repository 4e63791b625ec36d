// Turns the text of a profile into a model.
#pragma once

#include <filesystem>
#include <string>
#include <tl/expected.hpp>
#include <vector>

#include "config/profile/instrument_model.h"

namespace penstock {

/// Every error found, each as "FILE:LINE:COLUMN: what is wrong; what would be right", safe to print.
using LoadErrors = std::vector<std::string>;

/// The profiles that are built into the binary.
ModelList shipped_profiles();

/// One profile, whose name must differ from all that are `known`. `file` only names it in messages.
tl::expected<std::shared_ptr<const InstrumentModel>, LoadErrors> parse_profile(std::string_view text,
                                                                               const std::filesystem::path& file,
                                                                               const ModelList& known = {});

}  // namespace penstock
