// Every output of the gateway.
#pragma once

#include "output/output.h"

namespace penstock {

using Outputs = std::vector<std::unique_ptr<Output>>;

/// `context` must outlive them.
Outputs make_outputs(const OutputContext& context);

}  // namespace penstock
