#include "control/procedures/point_sampler.h"

#include <fmt/format.h>

#include <cmath>
#include <numeric>

#include "control/procedures/calibration_record.h"
#include "control/quality/quality_judge.h"

namespace penstock {
namespace {

constexpr size_t kFewestStillValues = 3;
constexpr double kNarrowestBand = 0.02;
constexpr Duration kLongestWaitForStillness = 180s;
constexpr Duration kLongestDrift = 10min;
constexpr int kFewestPollsToWait = 5;

}  // namespace

PointSampler::PointSampler(Run& run, Channel& channel, const PointInfo& point, Doubts forbidden)
    : run_(run), instrument_(run.instrument), channel_(channel), point_(point), forbidden_(forbidden) {
  instrument_.set_reading_listener(std::bind_front(&PointSampler::hear, this));
}

void PointSampler::hear(const Reading& reading, Activity activity) {
  const Sample* sample = reading.find(point_.name);
  // What the instrument is doing itself makes a value unfit to calibrate against.
  const bool fit = sample != nullptr && activity == Activity::measuring;
  const auto value = fit ? meter_value(*sample, forbidden_) : std::nullopt;
  hindrance_ = value || sample == nullptr ? "" : sample->reason;
  if (!value) return;
  latest_ = reading;
  fresh_value_ = value;
  if (!process_value_) process_value_ = value;
  history_.add(channel_.now(), *value);
  if (wants_value_) channel_.wake();
}

Task<PointSampler::Measured> PointSampler::next_value(Instant give_up) {
  fresh_value_.reset();
  wants_value_ = true;
  while (!fresh_value_ && !run_.stopped() && instrument_.health() != Health::offline && channel_.now() < give_up) {
    co_await channel_.sleep_until(give_up);
  }
  wants_value_ = false;
  if (run_.stopped()) co_return tl::unexpected(run_.aborted());
  if (fresh_value_) co_return *fresh_value_;
  if (instrument_.health() == Health::offline) {
    co_return tl::unexpected(Result::of(Status::failed, ErrorCode::offline, "the device went offline"));
  }
  co_return tl::unexpected(calibration_failure(fmt::format("{} gave no good, stable value in time{}", point_.name,
                                                           hindrance_.empty() ? "" : ": " + hindrance_)));
}

Task<PointSampler::Measured> PointSampler::await_stillness(Duration stable_for) {
  const Duration polls = instrument_.config.interval * kFewestPollsToWait;
  const Instant give_up = channel_.now() + std::max(kLongestWaitForStillness, stable_for * 2 + polls);
  std::vector<double> values;
  for (Instant since;;) {
    const Measured value = co_await next_value(give_up);
    if (!value) co_return value;
    values.push_back(*value);
    const auto [lowest, highest] = std::ranges::minmax(values);
    const double band = std::max(kNarrowestBand, tolerance_of(point_.unit, *value));
    if (round_decimal(highest - lowest, 9) > band) values.erase(values.begin(), values.end() - 1);
    if (values.size() == 1) since = channel_.now();
    if (values.size() >= kFewestStillValues && channel_.now() - since >= stable_for) {
      co_return round_decimal(std::reduce(values.begin(), values.end()) / static_cast<double>(values.size()), 6);
    }
  }
}

Task<PointSampler::Measured> PointSampler::await_end_of_drift() {
  const Instant since = channel_.now();
  const Duration polls = instrument_.config.interval * kFewestPollsToWait;
  for (;;) {
    const Instant give_up = std::min(since + kLongestDrift, channel_.now() + kLongestWaitForStillness) + polls;
    const Measured value = co_await next_value(give_up);
    if (!value) co_return value;
    if (const auto settled = history_.settled_value(since)) co_return *settled;
  }
}

Task<PointSampler::Measured> PointSampler::measure_in_standard(std::string step, std::string instruction) {
  history_ = Settling(point_.unit);
  Result went_on = co_await run_.have_sensor_moved(channel_, step, instruction);
  if (!went_on.done()) co_return tl::unexpected(std::move(went_on));
  run_.report_progress("stabilize", "Waiting for a stable reading");
  const std::optional<Duration> stable_for = instrument_.config.stable_for;
  Task<Measured> settling = stable_for ? await_stillness(*stable_for) : await_end_of_drift();
  co_return co_await settling;
}

}  // namespace penstock
