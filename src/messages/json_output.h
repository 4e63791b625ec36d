// The output that publishes each event as JSON on its topic, and puts it in the journal where it belongs there.
#pragma once

#include "output/output.h"

namespace penstock {

std::unique_ptr<Output> make_json_output(const OutputContext& context);

}  // namespace penstock
