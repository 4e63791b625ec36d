#include "protocol/master.h"

namespace penstock {
namespace {

std::unique_ptr<Exchanger> make_exchanger(Protocol protocol) {
  constexpr std::array kMakers{
#define PENSTOCK_PROTOCOL(enumerator, ...) &make_##enumerator##_exchanger,
#include "model/protocols.def"
  };
  return kMakers.at(static_cast<size_t>(protocol))();
}

}  // namespace

Duration wire_time(const Endpoint& endpoint, const Request& request) {
  return make_exchanger(endpoint.protocol)->wire_time(endpoint, request);
}

TimedOutcome Master::exchange(const Endpoint& endpoint, const Request& request) {
  auto& exchanger = exchangers_.at(static_cast<size_t>(endpoint.protocol));
  if (!exchanger) exchanger = make_exchanger(endpoint.protocol);
  Outcome outcome = exchanger->exchange(transceiver_, endpoint, request);
  return {std::move(outcome), transceiver_.take_reply_time()};
}

}  // namespace penstock
