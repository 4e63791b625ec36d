#include "config/profile/profile.h"

#include <algorithm>

namespace penstock {

void plan_profile(Profile& profile) {
  std::vector<const Field*> points;
  std::vector<const Field*> settings;
  std::vector<const Field*> identity;
  std::vector<Match> conditions;
  points.reserve(profile.points.size());
  identity.reserve(profile.identity.size());
  for (const auto& point : profile.points) points.push_back(point.is_read ? &point.field : nullptr);
  for (const auto& condition : profile.conditions) {
    conditions.push_back(condition.when);
    conditions.insert(conditions.end(), condition.only_when.begin(), condition.only_when.end());
  }
  for (const auto& field : profile.identity) identity.push_back(&field);
  for (auto& setting : profile.settings) {
    settings.push_back(setting.is_write_only ? nullptr : &setting.field);
    setting.plan = plan_reads({&setting.field}, {}, setting.is_write_only ? ReadRules() : profile.read_rules);
  }
  profile.poll_plan = plan_reads(points, conditions, profile.read_rules);
  profile.settings_plan = plan_reads(settings, {}, profile.read_rules);
  profile.identity_plan = plan_reads(identity, {}, profile.read_rules);
}

std::vector<const WriteStep*> sending_steps(const Profile& profile) {
  std::vector<const WriteStep*> writes;
  const auto note = [&writes](const auto& action) {
    if (const auto* write = std::get_if<WriteStep>(&action)) writes.push_back(write);
  };
  if (profile.start) std::ranges::for_each(profile.start->steps, note);
  for (const ProfileSetting& setting : profile.settings) {
    std::ranges::for_each(setting.steps_before, note);
    std::ranges::for_each(setting.steps_after, note);
  }
  for (const Procedure& procedure : profile.procedures) {
    const auto* body = std::get_if<InstrumentSteps>(&procedure.body);
    if (body == nullptr) continue;
    std::ranges::for_each(body->steps, note, &Step::action);
    std::ranges::for_each(body->cleanup, note, &Step::action);
  }
  return writes;
}

}  // namespace penstock
