// The output that makes the gateway a Sparkplug B edge node.
#pragma once

#include "output/output.h"

namespace penstock {

std::unique_ptr<Output> make_sparkplug_output(const OutputContext& context);

}  // namespace penstock
