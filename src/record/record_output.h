// The output for the map's `record`.
#pragma once

#include "output/output.h"

namespace penstock {

std::unique_ptr<Output> make_record_output(const OutputContext& context);

}  // namespace penstock
