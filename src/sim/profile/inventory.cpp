#include "sim/profile/inventory.h"

namespace penstock::sim {

std::vector<const Field*> readable_fields(const Profile& profile) {
  std::vector<const Field*> fields;
  fields.reserve(profile.points.size());
  for (const ProfilePoint& point : profile.points) fields.push_back(&point.field);
  for (const ProfileSetting& setting : profile.settings) {
    if (!setting.is_write_only) fields.push_back(&setting.field);
  }
  for (const Field& field : profile.identity) fields.push_back(&field);
  for (const Clue& clue : profile.clues) fields.push_back(&clue.field);
  if (profile.start && profile.start->wait_from) fields.push_back(&*profile.start->wait_from);
  return fields;
}

std::vector<const InstrumentSteps*> instrument_procedures(const Profile& profile) {
  std::vector<const InstrumentSteps*> all;
  for (const Procedure& procedure : profile.procedures) {
    if (const auto* body = std::get_if<InstrumentSteps>(&procedure.body)) all.push_back(body);
  }
  return all;
}

std::vector<Match> tested_matches(const Profile& profile) {
  std::vector<Match> all;
  for (const ProfileCondition& condition : profile.conditions) {
    all.push_back(condition.when);
    all.insert(all.end(), condition.only_when.begin(), condition.only_when.end());
  }
  for (const WriteStep* step : sending_steps(profile)) {
    all.insert(all.end(), step->confirm.begin(), step->confirm.end());
    if (step->unless) all.push_back(*step->unless);
  }
  for (const InstrumentSteps* procedure : instrument_procedures(profile)) {
    for (const Step& step : procedure->steps) {
      if (const auto* require = std::get_if<RequireStep>(&step.action)) all.push_back(require->holds);
      const auto* await = std::get_if<AwaitStep>(&step.action);
      if (await == nullptr) continue;
      all.push_back(await->until);
      for (const Failure& failed : await->failures) all.push_back(failed.when);
    }
  }
  return all;
}

const WriteStep* last_sent(const std::vector<PlainStep>& steps) {
  const WriteStep* last = nullptr;
  for (const PlainStep& step : steps) {
    if (const auto* write = std::get_if<WriteStep>(&step)) last = write;
  }
  return last;
}

const WriteStep* start_trigger(const Profile& profile) {
  return profile.start ? last_sent(profile.start->steps) : nullptr;
}

}  // namespace penstock::sim
