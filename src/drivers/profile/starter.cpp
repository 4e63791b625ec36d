#include "drivers/profile/starter.h"

#include <fmt/format.h>

#include "drivers/interface/step_request.h"
#include "drivers/profile/field_reader.h"

namespace penstock {
namespace {

constexpr double kMostMilliseconds = 3'600'000;

}  // namespace

void Starter::forget() {
  ready_at_ = kNever;
  wait_.reset();
}

Task<Attempt<Finished>> Starter::send(Channel& channel, const WriteStep& step) {
  const auto needless = co_await is_needless(channel, step);
  if (!needless) co_return tl::unexpected(needless.error());
  if (*needless) co_return Finished{};
  const auto composed = compose_request(step, {secrets_});
  if (!composed) {
    Fault unsent{.kind = FaultKind::refused, .detail = composed.error().message, .may_have_acted = false};
    co_return tl::unexpected(std::move(unsent));
  }
  const auto request = co_await keep_other_bits(channel, step, *composed);
  if (!request) co_return tl::unexpected(request.error());
  const Outcome ack = co_await channel.exchange(*request, step.once ? Repeat::never : Repeat::allowed);
  if (!ack) co_return tl::unexpected(ack.error());
  co_return Finished{};
}

Task<Attempt<Finished>> Starter::begin(Channel& channel) {
  ready_at_ = kNever;
  if (start_.wait_from && !wait_) {
    const auto told = co_await read_one_field(channel, *start_.wait_from, profile_.read_rules);
    if (!told && told.error().kind != FaultKind::refused) co_return tl::unexpected(told.error());
    const double milliseconds = told ? std::clamp(as_number(told->value).value_or(0), 0.0, kMostMilliseconds) : 0;
    wait_ = std::chrono::ceil<Duration>(std::chrono::duration<double, std::milli>(milliseconds));
  }
  silences_ = channel.silences();
  for (const PlainStep& step : start_.steps) {
    if (const auto* pause = std::get_if<PauseStep>(&step)) {
      co_await wait_out(channel, pause->length);
      continue;
    }
    const uint64_t before = channel.silences();
    const auto sent = co_await send(channel, std::get<WriteStep>(step));
    if (!sent && !start_.is_optional) co_return sent;
    // Before the first step there is nothing to forget. An optional one is missed only if it was taken last time.
    const bool is_harmless = sent ? &step == start_.steps.data() : taken_steps_.erase(&step) == 0;
    if (is_harmless) silences_ += channel.silences() - before;
    if (sent) taken_steps_.insert(&step);
  }
  ready_at_ = channel.now() + std::max(start_.wait, wait_.value_or(0s));
  co_return Finished{};
}

Task<Attempt<PollResult>> Starter::read(Channel& channel) {
  const bool is_ready = ready_at_ <= channel.now();
  Attempt<PollResult> polled = co_await points_.poll(channel);
  if (channel.silences() != silences_ && ready_at_ != kNever) forget();
  if (!polled || (is_ready && ready_at_ != kNever)) co_return polled;
  // Slow points would go on repeating what they read now.
  points_.forget();
  std::ranges::fill(polled->samples, Sample::bad(std::string(was_refused_ ? kNotStarted : kStarting)));
  std::ranges::fill(polled->alarms, std::nullopt);
  co_return polled;
}

Task<Attempt<PollResult>> Starter::start_and_read(Channel& channel) {
  const auto is_pause = [](const PlainStep& step) { return std::holds_alternative<PauseStep>(step); };
  if (ready_at_ == kNever && !begins_unheard_) {
    Attempt<PollResult> heard = co_await read(channel);
    // Where the steps take long, the last values must not stay the latest meanwhile.
    const bool takes_long = start_.is_optional || std::ranges::any_of(start_.steps, is_pause);
    if (!heard || (has_shown_values_ && takes_long && !start_.each_poll)) co_return heard;
  }
  const auto begun = co_await begin(channel);
  if (!begun && begun.error().kind != FaultKind::refused && begun.error().kind != FaultKind::wrong_ack)
    co_return tl::unexpected(begun.error());
  was_refused_ = !begun;
  if (begun && start_.each_poll) co_await wait_out(channel, ready_at_ - channel.now());
  co_return co_await read(channel);
}

Task<Attempt<PollResult>> Starter::poll(Channel& channel) {
  if (channel.silences() != silences_ && ready_at_ != kNever && !start_.each_poll) forget();
  Task<Attempt<PollResult>> reading = start_.each_poll || ready_at_ == kNever ? start_and_read(channel) : read(channel);
  Attempt<PollResult> polled = co_await reading;
  begins_unheard_ = !polled && !begins_unheard_ && !start_.steps.empty();
  if (!polled) {
    forget();
    co_return polled;
  }
  has_shown_values_ = !was_refused_ && polled->samples.front().reason != kStarting;
  if (has_shown_values_) {
    restarts_ = 0;
  } else if (!was_refused_ && (ready_at_ != kNever || restarts_ < kMostRestartsAtOnce)) {
    if (ready_at_ == kNever) ++restarts_;
    channel.ask_for_poll(ready_at_ == kNever ? channel.now() : ready_at_);
  }
  co_return polled;
}

std::vector<Request> start_requests(const ProfileStart& start) {
  std::vector<Request> requests;
  for (const PlainStep& step : start.steps) {
    const auto* write = std::get_if<WriteStep>(&step);
    if (write == nullptr) continue;
    Request unfilled = write->request;
    unfilled.words.resize(unfilled.count);
    requests.push_back(compose_request(*write, {Secrets()}).value_or(unfilled));
  }
  return requests;
}

std::string describe_start(const ProfileStart& start) {
  std::vector<std::string> sent;
  for (const Request& request : start_requests(start)) sent.push_back(to_string(request));
  const std::string_view when = start.each_poll ? "Before each poll" : "Each time that it comes online";
  const std::string wait = format_duration(start.wait) + (start.wait_from ? " or the time that it names" : "");
  if (sent.empty()) return fmt::format("{}, it has no values for {}.", when, wait);
  return fmt::format("{} it is sent this, even under commands: none: {}.{}", when, fmt::join(sent, "; "),
                     start.wait > 0s || start.wait_from ? fmt::format(" Its values count after {}.", wait) : "");
}

}  // namespace penstock
