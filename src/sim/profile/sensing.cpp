#include "sim/profile/sensing.h"

#include "sim/profile/access_rules.h"
#include "sim/profile/field_values.h"
#include "sim/profile/inventory.h"
#include "sim/profile/plausible.h"
#include "sim/profile/resting_state.h"

namespace penstock::sim {

Sensing::Sensing(const InstrumentModel& model, const RegisterBank& bank, Water& water)
    : profile_(*model.profile), water_(water) {
  constexpr double kNeutralPh = 7;
  if (const PointInfo* main = main_point(model.catalog)) {
    main_point_ = main->name;
    pivot_ = main->unit == "pH" ? kNeutralPh : 0;
  }
  for (const ProfilePoint& point : profile_.points) add_point(point.field, bank);
  for (size_t index = 0; index < profile_.conditions.size(); ++index) {
    const ProfileCondition& condition = profile_.conditions[index];
    std::string name = condition.meaning == ProfileCondition::Meaning::cleaning ? "cleaning" : "calibrating";
    if (condition.meaning == ProfileCondition::Meaning::alarm) name = model.catalog.alarms[index].name;
    if (find_named(model.catalog.points, name) == nullptr && conditions_.emplace(name, &condition).second)
      water.add_derived(name);
  }
  is_started = start_trigger(profile_) == nullptr;
}

void Sensing::add_point(const Field& field, const RegisterBank& bank) {
  if (field.is_text()) return;
  if (!may_move(profile_, field)) {
    still_.push_back(&field);
    return water_.add_derived(field.name);
  }
  const double centre = bank.all_hold(field.only_when) ? value_in(bank, field) : plausible_value(field);
  measured_.push_back({&field, centre});
  if (field.name == main_point_) return water_.add_sensed(field.name, centre, gentle_swing(field, centre), pivot_);
  // A total or a counter that swung would run backwards.
  const bool counts_up =
      convert_unit(field.unit.published, "m3") || convert_unit(field.unit.published, "kWh") || field.interval > 0s;
  water_.add(field.name, centre, counts_up ? 0 : gentle_swing(field, centre));
}

void Sensing::hear(const Request& request, const RegisterBank& bank, Time now) {
  const WriteStep* trigger = start_trigger(profile_);
  if (trigger == nullptr || !is_sent_by(request, *trigger)) return;
  const ProfileStart& start = *profile_.start;
  if (is_started && !start.each_poll) return;
  constexpr double kMostMilliseconds = 3'600'000;
  const double told = start.wait_from ? value_in(bank, *start.wait_from) : 0;
  const auto named = std::chrono::milliseconds(told > 0 ? static_cast<int64_t>(std::min(told, kMostMilliseconds)) : 0);
  is_started = true;
  ready_at_ = now + std::max<Span>(start.wait, named);
}

void Sensing::advance(Time now) {
  if (!is_started || now < ready_at_) return;
  measure(now);
  if (profile_.start && profile_.start->each_poll) ready_at_ = Time::max();
}

void Sensing::measure(Time now) {
  for (auto& [field, value] : measured_) {
    value = water_.value(field->name, now);
    if (field->name == main_point_) value = calibration_.of(value);
  }
}

void Sensing::apply(const InstrumentSteps& finished) {
  const bool bears_on_main = finished.points.empty() || std::ranges::count(finished.points, main_point_) > 0;
  if (finished.kind == ProcedureKind::plain || !bears_on_main) return;
  calibration_ = {};
  if (finished.kind != ProcedureKind::calibration) return;
  const Sensor& sensor = water_.sensor;
  calibration_.fit({pivot_, pivot_ + sensor.offset}, {pivot_ + 1, pivot_ + sensor.offset + sensor.slope});
}

RegisterBank Sensing::shown(RegisterBank held) const {
  std::vector<Wish> wishes;
  for (const auto& [name, condition] : conditions_) {
    const auto pinned = water_.pinned(name);
    if (!pinned) continue;
    wishes.push_back({condition->when, *pinned != 0});
    if (*pinned == 0) continue;
    for (const Match& match : condition->only_when) wishes.push_back({match});
  }
  for (const auto& [field, value] : measured_) {
    if (held.all_hold(field->only_when)) store_value(held, *field, value);
  }
  for (const Field* field : still_) {
    if (const auto pinned = water_.pinned(field->name)) store_value(held, *field, *pinned);
  }
  held.grant(wishes);
  return held;
}

}  // namespace penstock::sim
