#include "config/profile/profile.h"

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

}  // namespace penstock
