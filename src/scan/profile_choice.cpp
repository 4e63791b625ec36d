#include "scan/profile_choice.h"

#include <fmt/format.h>

namespace penstock::cli {
namespace {

/// A clue that names a value or a text. The others ask only for an answer within a range.
bool has_telling_clue(const KnownProfile& known) {
  return std::ranges::any_of(known.clues,
                             [](const Clue& clue) { return !clue.one_of.empty() || !clue.beginning.empty(); });
}

std::pair<bool, bool> standing_of(const KnownProfile* known) { return {known->is_own, has_telling_clue(*known)}; }

bool extends(const InstrumentModel& model, const std::string& name) {
  return model.base && (model.base->name == name || extends(*model.base, name));
}

Find find_of(const KnownProfile& known) {
  constexpr size_t kLongestQuantity = 48;
  const InstrumentModel& model = *known.model;
  const PointInfo* main = main_point(model.catalog);
  Find find{.model = model.name,
            .quantity = main != nullptr ? main->name.substr(0, kLongestQuantity) : "device",
            .hides_temperature_unit = model.profile->asks_temperature_unit,
            .is_own = known.is_own,
            .secrets = model.profile->secrets};
  if (!has_telling_clue(known))
    find.doubts.emplace_back("It has this model's registers, but tells no model number: check its label.");
  if (model.profile->start && !model.profile->start->steps.empty())
    find.doubts.emplace_back("The gateway will send it a command to measure, even under commands: none.");
  return find;
}

}  // namespace

void ProfileChoice::try_clues(Whose whose) {
  for (const KnownProfile& known : known_.profiles) {
    if (known.is_own == (whose == Whose::own) && interview_.has_clues_of(known)) fitting_.push_back(&known);
  }
}

std::optional<Find> ProfileChoice::identified(const std::string& built_in) const {
  if (fitting_.empty()) return std::nullopt;
  const KnownProfile* best = *std::ranges::max_element(fitting_, {}, standing_of);
  std::vector<std::string> others;
  bool has_equal = false;
  for (const KnownProfile* other : fitting_) {
    if (other == best) continue;
    others.push_back(other->model->name);
    has_equal = has_equal || standing_of(other) == standing_of(best);
  }
  if (!built_in.empty() && !has_telling_clue(*best)) others.push_back(built_in);
  // The wrong one of two would give wrong values, so the choice is the user's.
  if (has_equal) {
    return Find{.quantity = "unknown",
                .doubts = {fmt::format("Several models fit: {}, {}. Look at its label, and name one as its model.",
                                       best->model->name, fmt::join(others, ", "))}};
  }
  Find find = find_of(*best);
  if (!others.empty()) find.doubts.push_back(fmt::format("It also fits {}.", fmt::join(others, ", ")));
  for (const KnownProfile& known : known_.profiles) {
    if (known.is_own && known.clues.empty() && extends(*known.model, find.model))
      find.doubts.push_back(
          fmt::format("Your profile {} extends this model, and may be the one to name.", known.model->name));
  }
  return find;
}

void ProfileChoice::add_possible(Find& find) {
  std::vector<std::string> possible;
  for (const KnownProfile& known : known_.profiles) {
    if (known.clues.empty() && (known.is_own || find.model.empty()) && interview_.could_be(known))
      possible.push_back(known.model->name);
  }
  if (possible.empty()) return;
  if (find.model.empty()) find.doubts = {"It does not tell its model. Look at its label, and name its profile."};
  find.doubts.push_back(
      fmt::format("It could be one of these, which have no identifying reads: {}.", fmt::join(possible, ", ")));
}

}  // namespace penstock::cli
