#include "protocol/master.h"

#include <fmt/format.h>

namespace penstock {
namespace {

std::unique_ptr<Exchanger> make_exchanger(Protocol protocol) {
  constexpr std::array kMakers{
#define PENSTOCK_PROTOCOL(enumerator, ...) &make_##enumerator##_exchanger,
#include "model/protocols.def"
  };
  return kMakers.at(static_cast<size_t>(protocol))();
}

/// A server meets the wrong framing with silence, or hangs up.
void suggest_other_framing(Fault& fault, Protocol protocol) {
  const std::string_view question = traits_of(protocol).other_tcp_framing;
  if (question.empty()) return;
  fault.detail =
      fault.kind == FaultKind::timeout
          ? fmt::format("no reply from any device of this server; {} Else check the address, and its serial side",
                        question)
          : fmt::format("{}; {}", fault.detail, question);
}

}  // namespace

Duration wire_time(const Endpoint& endpoint, const Request& request) {
  return make_exchanger(endpoint.protocol)->wire_time(endpoint, request);
}

TimedOutcome Master::exchange(const Endpoint& endpoint, const Request& request) {
  if (endpoint.reads_holding_as_input && request.function == Function::read_holding) {
    Request as_input = request;
    as_input.function = Function::read_input;
    return exchange(endpoint, as_input);
  }
  auto& exchanger = exchangers_.at(static_cast<size_t>(endpoint.protocol));
  if (!exchanger) exchanger = make_exchanger(endpoint.protocol);
  Outcome outcome = exchanger->exchange(transceiver_, endpoint, request);
  const Line& line = transceiver_.line();
  const auto failed_by = [&outcome](FaultKind kind) { return !outcome && outcome.error().kind == kind; };
  // The request has crossed a hang-up. Where a reply names its request, a read can go again with no guard.
  if (failed_by(FaultKind::port_down) && line.lost_a_working_connection() && !request.changes_instrument() &&
      traits_of(endpoint.protocol).reply_tells == ReplyTells::request) {
    outcome = exchanger->exchange(transceiver_, endpoint, request);
  }
  ever_answered_ = ever_answered_ || is_sign_of_life(outcome);
  const bool unheard =
      failed_by(FaultKind::timeout) || (failed_by(FaultKind::port_down) && outcome.error().may_have_acted);
  if (unheard && !ever_answered_ && line.is_connection() && transceiver_.received().empty())
    suggest_other_framing(outcome.error(), endpoint.protocol);
  // Its late replies are dropped unseen, as they are numbered.
  if (failed_by(FaultKind::timeout) && ever_answered_ && outcome.error().detail == kSilenceFault.detail &&
      traits_of(endpoint.protocol).reply_tells == ReplyTells::request)
    outcome.error().detail =
        fmt::format("no reply within {}; raise timeout if it is slow, and else check its power and address",
                    format_duration(endpoint.timeout));
  return {std::move(outcome), transceiver_.take_reply_time()};
}

}  // namespace penstock
