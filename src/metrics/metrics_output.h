// The output that serves /metrics and /healthz.
#pragma once

#include "output/output.h"

namespace penstock {

std::unique_ptr<Output> make_metrics_output(const OutputContext& context);

}  // namespace penstock
