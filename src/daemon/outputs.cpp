#include "daemon/outputs.h"

#include "messages/discovery_output.h"
#include "messages/json_output.h"
#include "messages/plain_output.h"
#include "messages/summary_output.h"
#include "page/http_output.h"
#include "record/record_output.h"
#include "sparkplug/sparkplug_output.h"

namespace penstock {
namespace {

/// The table of outputs. They hear each event in this order.
constexpr std::array kOutputMakers{
    &make_json_output,   &make_plain_output, &make_discovery_output, &make_summary_output,
    &make_record_output, &make_http_output,  &make_sparkplug_output,
};

}  // namespace

Outputs make_outputs(const OutputContext& context) {
  Outputs outputs;
  for (const auto make : kOutputMakers) outputs.push_back(make(context));
  return outputs;
}

}  // namespace penstock
