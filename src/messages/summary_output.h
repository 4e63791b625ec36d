// The output for `publish.summary`.
#pragma once

#include "output/output.h"

namespace penstock {

std::unique_ptr<Output> make_summary_output(const OutputContext& context);

}  // namespace penstock
