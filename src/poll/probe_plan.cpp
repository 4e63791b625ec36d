#include "poll/probe_plan.h"

namespace penstock {
namespace {

constexpr Duration kFirstBackOff = 1s;
/// Leaves room to read a returning device within 5 s.
constexpr Duration kBriefPeriod = 4s;
/// A probe every 25 times its cost takes 4% of the line.
constexpr int kPatientSpacing = 25;
constexpr Duration kShortestPatientPeriod = 2s;
/// Leaves room to read a returning device within 15 s.
constexpr Duration kLongestPatientPeriod = 13s;

}  // namespace

Duration ProbePlan::cost_of(const Probe& probe) const {
  return cost_of(probe.wait) + (probe.second_wait ? cost_of(*probe.second_wait) : 0s);
}

Duration ProbePlan::patient_period(const Waits& waits) const {
  return std::clamp(cost_of(waits.patient) * kPatientSpacing, kShortestPatientPeriod, kLongestPatientPeriod);
}

Probe ProbePlan::begin(Occasion occasion, const Waits& waits, bool is_alone, Instant now) {
  const bool asks_twice = ++probes_ % (waits.brief ? 3 : 2) == 0 || is_alone;
  const bool follows_stir = is_stirred_ && now >= heeds_stirs_from_;
  Probe probe{.wait = waits.patient, .is_patient = true};
  if (!waits.brief) {
    if (asks_twice) probe.second_wait = waits.patient;
  } else if (follows_stir || occasion == Occasion::turn_for_patience) {
    probe = {*waits.brief, waits.patient, true};
  } else if (occasion == Occasion::due) {
    probe = {*waits.brief, asks_twice ? waits.brief : std::nullopt, false};
  }
  if (follows_stir) {
    is_stirred_ = false;
    heeds_stirs_from_ = now + patient_period(waits);
  }
  if (probe.is_patient) last_patient_at_ = now;
  listens_until_ = probe.is_patient ? Instant{} : kNever;
  return probe;
}

void ProbePlan::went_offline(const Waits& waits, Instant now) {
  back_off_ = {};
  probes_ = 0;
  last_patient_at_ = now;
  is_stirred_ = false;
  heeds_stirs_from_ = listens_until_ = {};
  failed({.is_patient = true}, waits, now);
}

void ProbePlan::failed(const Probe& probe, const Waits& waits, Instant now) {
  // A device that returned during a patient wait has missed that request, so the wait counts toward the period.
  const Duration waited = probe.is_patient ? std::min(waits.patient, kBriefPeriod / 2) : 0s;
  due_ = now + (waits.brief ? std::min(kBriefPeriod - waited, patient_period(waits)) : patient_period(waits));
  if (is_stirred_) due_ = std::min(due_, std::max(now, heeds_stirs_from_));
  if (probe.is_patient) {
    back_off_ = std::clamp(back_off_ * 2, kFirstBackOff, patient_period(waits));
    spare_at_ = now + back_off_;
  } else {
    listens_until_ = now + waits.patient;
  }
}

void ProbePlan::stirred(Instant now) {
  if (now >= listens_until_) return;
  is_stirred_ = true;
  due_ = std::min(due_, std::max(now, heeds_stirs_from_));
}

void ProbePlan::probe_at_once(Instant now) {
  due_ = spare_at_ = now;
  back_off_ = {};
}

}  // namespace penstock
