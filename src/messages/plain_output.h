// One bare value for each point, for consumers that cannot read JSON.
#pragma once

#include "output/output.h"

namespace penstock {

std::unique_ptr<Output> make_plain_output(const OutputContext& context);

}  // namespace penstock
