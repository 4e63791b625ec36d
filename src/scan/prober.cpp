#include "scan/prober.h"

#include "drivers/shinko/shinko_items.h"
#include "model/jenco_pages.h"

namespace penstock::cli {
namespace {

constexpr Duration kTimeForEcho = 250ms;
constexpr Duration kTimeForPage = 150ms;
constexpr size_t kMostHeard = 4096;
constexpr uint8_t kJencoAcknowledgement = 0x06;
/// No frame in any protocol. A Jenco meter that waits for a command takes it for the reading of a page.
constexpr std::array<uint8_t, 1> kHarmlessByte{jenco::kCalibrationPage};

Outcome left_unsent() { return tl::unexpected(Fault{.detail = "not sent, as it is a command to some instruments"}); }

}  // namespace

Request first_request(Protocol protocol) {
  if (protocol == Protocol::jenco) return jenco::request(jenco::kReadingPage);
  if (protocol == Protocol::shinko) return Request::read(Function::read_holding, shinko::kMeterType);
  // A Shinko meter refuses the function, so none of its items is touched.
  return Request::read(Function::read_input, 0, 8);
}

WireResult Prober::open() {
  bus_.reset();
  bus_.emplace(line_, std::vector<Endpoint>(), [this](const TraceEvent& event) {
    if (tracer_) tracer_(event);
    if (event.direction == TraceEvent::Direction::received)
      heard_.insert(heard_.end(), event.bytes.begin(), event.bytes.end());
  });
  bus_->line.set_stray_listener([this](ByteView bytes) {
    if (stray_.size() < kMostHeard) stray_.insert(stray_.end(), bytes.begin(), bytes.end());
  });
  if (bus_->line.ensure_open()) return {};
  return tl::unexpected(bus_->line.open_problem());
}

void Prober::send_harmless_byte() {
  // A port that has failed shows at the next knock.
  if (!bus_->line.send({.protocol = Protocol::jenco, .timeout = patience_}, kHarmlessByte)) heard_.clear();
}

WireResult Prober::detect_echo() {
  send_harmless_byte();
  listen(kTimeForEcho);
  std::erase_if(heard_, is_glitch);
  line_.echo = !heard_.empty() && heard_.front() == kHarmlessByte.front();
  return open();
}

void Prober::listen(Duration time) {
  heard_.clear();
  const Instant end = bus_->line.now() + time;
  while (heard_.size() < kMostHeard && bus_->line.now() < end && bus_->line.receive(heard_, end)) {
  }
}

bool Prober::judge_heard(Bytes heard, Protocol protocol) {
  std::erase_if(heard, is_glitch);
  if (protocol != Protocol::jenco) return heard.size() > 2;
  heard_jenco_ = heard_jenco_ || (!heard.empty() && heard.front() == kJencoAcknowledgement);
  return !heard.empty();
}

bool Prober::may_send(Protocol protocol, const Request& read) const {
  return !is_modbus(protocol) ||
         std::ranges::none_of(commands_, [&read](const Location& at) { return at.overlaps(location_of(read)); });
}

Request Prober::usual_knock(Protocol protocol) const {
  Request read = first_request(protocol);
  while (!may_send(protocol, read) && read.start + 2 * read.count <= UINT16_MAX) read.start += read.count;
  return read;
}

Prober::Knock Prober::knock(const Endpoint& endpoint) { return knock(endpoint, usual_knock(endpoint.protocol)); }

Prober::Knock Prober::knock(const Endpoint& endpoint, const Request& read) {
  if (!may_send(endpoint.protocol, read)) return {left_unsent(), false, read};
  heard_.clear();
  stray_.clear();
  Outcome outcome = bus_->master.exchange(endpoint, read).outcome;
  const bool heard_before = judge_heard(stray_, endpoint.protocol);
  const bool heard = judge_heard(heard_, endpoint.protocol);
  const bool stirred =
      !outcome && outcome.error().kind == FaultKind::refused ? is_sign_of_life(outcome) : outcome || heard;
  return {std::move(outcome), stirred || heard_before, read};
}

Outcome Prober::ask(Endpoint endpoint, const Request& request, int attempts) {
  if (!may_send(endpoint.protocol, request)) return left_unsent();
  endpoint.timeout = patience_;
  for (int attempt = 1;; ++attempt) {
    heard_.clear();
    Outcome outcome = bus_->master.exchange(endpoint, request).outcome;
    bool stirred = judge_heard(heard_, Protocol::modbus_rtu);
    const bool answered = is_sign_of_life(outcome);
    const bool busy = answered && !outcome && outcome.error().refusal == Refusal::busy;
    // The answer to a retry may be the earlier attempt's, and then the retry's own is still to come.
    if (!answered || busy || attempt > 1)
      stirred = settle(endpoint.protocol, answered ? 2 * patience_ : patience_) || stirred;
    if ((answered && !busy) || attempt >= (stirred ? kAttemptsToAsk : attempts)) return outcome;
  }
}

bool Prober::settle(Protocol protocol, Duration time) {
  listen(time);
  const bool heard = judge_heard(heard_, protocol);
  if (protocol == Protocol::jenco) {
    send_harmless_byte();
    listen(kTimeForPage);
  }
  return heard;
}

}  // namespace penstock::cli
