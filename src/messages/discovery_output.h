// The output that tells Home Assistant of each device's entities, and takes back those that are gone.
#pragma once

#include "output/output.h"

namespace penstock {

std::unique_ptr<Output> make_discovery_output(const OutputContext& context);

}  // namespace penstock
