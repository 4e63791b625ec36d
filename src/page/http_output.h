// The output that is asked over HTTP: the map's `web` and `metrics`.
#pragma once

#include "output/output.h"

namespace penstock {

std::unique_ptr<Output> make_http_output(const OutputContext& context);

}  // namespace penstock
