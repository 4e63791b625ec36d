#include "scan/known_profiles.h"

#include "config/profile/load.h"
#include "drivers/models.h"

namespace penstock::cli {
namespace {

void add_command_reads(const Profile& profile, std::vector<Location>& commands) {
  for (const WriteStep* step : sending_steps(profile)) {
    if (step->request.is_write()) continue;
    Location at = location_of(step->request);
    at.count = std::max<uint16_t>(at.count, 1);
    commands.push_back(at);
    if (profile.reads_holding_as_input && at.table == Function::read_holding)
      commands.push_back({Function::read_input, at.address, at.count});
  }
}

bool has_command_among_clues(const KnownProfile& known, const std::vector<Location>& commands) {
  for (const Clue& clue : known.clues) {
    for (const ReadPlan::Block& block : plan_reads({&clue.field}, {}, known.model->profile->read_rules).blocks) {
      const Location read = location_of(known.on_the_wire(block.at));
      if (std::ranges::any_of(commands, [&read](const Location& at) { return at.overlaps(read); })) return true;
    }
  }
  return false;
}

}  // namespace

Request KnownProfile::on_the_wire(const Location& at) const {
  Request read = at.read();
  if (model->profile->reads_holding_as_input && at.table == Function::read_holding)
    read.function = Function::read_input;
  return read;
}

std::optional<Request> KnownProfile::knock() const {
  const Profile& profile = *model->profile;
  if (!clues.empty()) return on_the_wire(plan_reads({&clues.front().field}, {}, profile.read_rules).blocks.front().at);
  return is_own ? std::optional(on_the_wire(profile.poll_plan.blocks.front().at)) : std::nullopt;
}

KnownProfiles know_profiles(const ModelList& models) {
  KnownProfiles known;
  const ModelList built_in = built_in_models();
  const auto add = [&](const std::shared_ptr<const InstrumentModel>& model, bool is_own) {
    if (!model->profile) return;
    add_command_reads(*model->profile, known.commands);
    if (std::ranges::any_of(built_in, [&model](const auto& other) { return other->name == model->name; })) return;
    const auto namesake = std::ranges::find_if(
        known.profiles, [&model](const KnownProfile& other) { return other.model->name == model->name; });
    if (namesake == known.profiles.end()) {
      known.profiles.push_back({model, is_own, model->profile->clues});
    } else if (namesake->clues.empty() && !is_own) {
      namesake->clues = model->profile->clues;
    }
  };
  for (const auto& model : models) add(model, true);
  for (const auto& model : with_library(built_in)) add(model, false);
  for (KnownProfile& profile : known.profiles) {
    profile.lost_clues = has_command_among_clues(profile, known.commands);
    // The rest alone might fit another instrument.
    if (profile.lost_clues) profile.clues.clear();
  }
  return known;
}

}  // namespace penstock::cli
