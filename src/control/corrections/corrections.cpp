#include "control/corrections/corrections.h"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include "control/corrections/bounds.h"
#include "control/corrections/electrode.h"
#include "model/text.h"

namespace penstock {
namespace {

constexpr Duration kVerifyEvery = 5s;
/// For an instrument that has never answered those reads.
constexpr Duration kVerifyRetry = 5min;
/// A meter may filter its value and not its signal.
constexpr Duration kLongestSignalMismatch = 30s;

bool is_in_use(const CorrectionsByPoint::value_type& entry) { return entry.second.suspended.empty(); }

/// Whether a fact that `kept` has was asked for and refused.
bool misses_a_fact(const Facts& kept, const Fingerprint& found) {
  const auto is_missed = [&kept](const auto& field) { return is_null(field.second) && kept.contains(field.first); };
  return std::ranges::any_of(found.serial_numbers, is_missed) || std::ranges::any_of(found.settings, is_missed);
}

/// A correction stays with its sensor when the bus map gives that another name. False if none has moved.
bool follow_renamed_points(CorrectionsByPoint& corrections, const SitePoints& points) {
  CorrectionsByPoint followed;
  bool has_moved = false;
  for (auto& [name, correction] : corrections) {
    const Facts& site = correction.made_against.site;
    const auto own_name = site.find(std::string(kOwnPointFact));
    const std::string present = site_name_of(points, own_name != site.end() ? own_name->second : name);
    has_moved = has_moved || present != name;
    followed.emplace(present, std::move(correction));
  }
  corrections = std::move(followed);
  return has_moved;
}

}  // namespace

Corrections::Corrections(const DeviceConfig& config, const Clock& clock, Reporter& reporter, DeviceMemory& memory,
                         LowestLimit lowest_limit)
    : config_(config),
      clock_(clock),
      reporter_(reporter),
      memory_(memory),
      lowest_limit_(std::move(lowest_limit)),
      signal_point_(site_name_of(config.points, kElectrodeSignal)) {}

void Corrections::begin(int address) {
  address_ = address;
  if (follow_renamed_points(memory_.corrections, config_.points)) reporter_.remember(memory_);
  for (auto& [name, correction] : memory_.corrections) {
    const PointInfo* point = point_named(name);
    if (point == nullptr) continue;
    const Facts site = site_of(config_, address_, name);
    if (correction.suspended.empty()) {
      const auto [slope, offset] = response_of(correction, pivot_of(*point));
      spdlog::info("{}: {} has a correction in the gateway, for a slope of {} and an offset of {}", config_.name, name,
                   to_text(slope), with_unit(offset, point->unit));
    } else {
      spdlog::warn("{}: the correction of {} is suspended: {}", config_.name, name, printable(correction.suspended));
    }
    suspend(name, correction, what_changed(correction.made_against.site, site));
    if (adopt(correction.made_against.site, site)) reporter_.remember(memory_);
  }
  mind_low_alarms();
}

void Corrections::follow_to(int address) {
  address_ = address;
  for (auto& [name, correction] : memory_.corrections) {
    correction.made_against.site[std::string(kAddressFact)] = std::to_string(address);
  }
}

Correction Corrections::in_use(std::string_view point) const {
  const Correction* correction = find_correction(&memory_.corrections, point);
  return correction != nullptr && correction->suspended.empty() ? *correction : no_correction();
}

std::string Corrections::blinds_alarm(const Correction& correction, const PointInfo& point) const {
  return blind_alarm_problem(correction, point, lowest_limit_(point.name));
}

void Corrections::put_in_use(const PointInfo& point, Correction correction, const Fingerprint& found) {
  correction.made_against = {site_of(config_, address_, point.name), facts_of(found, point.calibrated_by)};
  correction.suspended.clear();
  correction.approved = true;
  correction.witness.reset();
  memory_.corrections[point.name] = std::move(correction);
  verify_at_ = {};
}

void Corrections::suspend(const std::string& point, Correction& correction, const std::string& why) {
  if (why.empty() || !correction.suspended.empty()) return;
  spdlog::warn("{}: the correction of {} is suspended: {}", config_.name, point, printable(why));
  correction.suspended = why;
  newly_suspended_ = true;
  reporter_.remember(memory_);
}

void Corrections::verify_soon() {
  verify_at_ = {};
  wary_until_ = clock_.now() + kVerifyEvery;
}

bool Corrections::verification_due() const {
  return std::ranges::any_of(memory_.corrections, is_in_use) && clock_.now() >= verify_at_;
}

std::vector<std::string> Corrections::settings_to_verify(const Catalog& catalog,
                                                         std::vector<std::string> settings) const {
  for (const auto& entry : memory_.corrections) {
    const PointInfo* point = find_named(catalog.points, entry.first);
    if (point == nullptr || !is_in_use(entry)) continue;
    for (const std::string& name : point->calibrated_by) {
      if (std::ranges::count(settings, name) == 0) settings.push_back(name);
    }
  }
  return settings;
}

void Corrections::verify(const Attempt<Fingerprint>& found, const Catalog& catalog) {
  unverified_ = false;
  for (auto& [name, correction] : memory_.corrections) {
    const PointInfo* point = find_named(catalog.points, name);
    if (point == nullptr || !correction.suspended.empty()) continue;
    Facts& kept = correction.made_against.instrument;
    unverified_ = unverified_ || (found ? misses_a_fact(kept, *found) : !kept.empty());
    if (!found) continue;
    const Facts facts = facts_of(*found, point->calibrated_by);
    suspend(name, correction, what_changed(kept, facts));
    if (adopt(kept, facts)) reporter_.remember(memory_);
  }
  const Instant now = clock_.now();
  verify_at_ = unverified_ || (found && now < wary_until_) ? now : now + (found ? kVerifyEvery : kVerifyRetry);
}

void Corrections::compare_signal(const std::string& point, Correction& correction, const SignalWitness& now) {
  if (!correction.witness) {
    if (!is_plausible(now)) return;
    correction.witness = now;
    reporter_.remember(memory_);
  }
  SignalWitness& then = *correction.witness;
  if (!then.live && (signal_has_moved_ || now.signal != then.signal || is_ideal(then))) {
    then.live = true;
    reporter_.remember(memory_);
  }
  signal_differs_since_ = !then.live || agree(then, now) ? kNever : std::min(signal_differs_since_, clock_.now());
  if (signal_differs_since_ == kNever || clock_.now() - signal_differs_since_ < kLongestSignalMismatch) return;
  suspend(point, correction, "the meter shows another value for the same signal, so it has been calibrated");
}

void Corrections::observe(const PollResult& polled, const Catalog& catalog, bool in_process) {
  if (const auto index = signal_has_moved_ ? std::nullopt : index_of_named(catalog.points, signal_point_)) {
    const auto signal = as_number(polled.samples[*index].value);
    if (!first_signal_) first_signal_ = signal;
    signal_has_moved_ = signal && signal != first_signal_;
  }
  for (auto& [name, correction] : memory_.corrections) {
    const auto index = index_of_named(catalog.points, name);
    if (!index || !correction.suspended.empty()) continue;
    const PointInfo& point = catalog.points[*index];
    if (const auto typical = as_number(polled.samples[*index].value); typical && !correction.approved) {
      const std::string problem = bounds_problem(correction, point, *typical);
      suspend(name, correction, problem);
      correction.approved = problem.empty();
      if (correction.approved) reporter_.remember(memory_);
    }
    const auto witness = witness_of(config_, polled, catalog, point);
    if (witness && in_process) compare_signal(name, correction, *witness);
  }
  if (!in_process) signal_differs_since_ = kNever;
}

void Corrections::suspend_for_keypad() {
  for (auto& [name, correction] : memory_.corrections) {
    const PointInfo* point = point_named(name);
    if (point != nullptr && (!point->is_temperature() || point == main_point(config_.model->catalog))) {
      suspend(name, correction, "it was calibrated at the instrument");
    }
  }
}

void Corrections::suspend_unverifiable(const std::vector<std::string>& points) {
  for (auto& [name, correction] : memory_.corrections) {
    if (std::ranges::count(points, name) > 0 && point_named(name)->calibrated_by.empty()) {
      suspend(name, correction, "a calibration in the instrument was begun");
    }
  }
}

void Corrections::mind_low_alarms() {
  for (auto& [name, correction] : memory_.corrections) {
    if (const PointInfo* point = point_named(name)) suspend(name, correction, blinds_alarm(correction, *point));
  }
}

std::string Corrections::why_suspended() const {
  std::vector<std::string> reasons;
  bool can_be_kept = true;
  for (const auto& [name, correction] : memory_.corrections) {
    const PointInfo* point = correction.suspended.empty() ? nullptr : point_named(name);
    if (point == nullptr) continue;
    reasons.push_back(fmt::format("for {}, {}", name, correction.suspended));
    can_be_kept = can_be_kept && blinds_alarm(correction, *point).empty();
  }
  if (reasons.empty()) return "";
  return fmt::format("{}; {}clear it or calibrate again", fmt::join(reasons, "; "), can_be_kept ? "keep it, " : "");
}

}  // namespace penstock
