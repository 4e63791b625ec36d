// Holds a profile to one of its examples, with the code that polls and writes.
#pragma once

#include "config/profile/instrument_model.h"
#include "config/profile/profile.h"

namespace penstock::cli {

/// What does not agree. Empty if it passes.
std::vector<std::string> check_example(const std::shared_ptr<const InstrumentModel>& model, const Example& example);

}  // namespace penstock::cli
