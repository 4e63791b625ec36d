#include "sim/profile/any_model.h"

#include <fmt/format.h>

#include <utility>

#include "config/profile/load.h"
#include "config/profile/profile.h"
#include "config/yaml/source.h"
#include "sim/profile/played_profile.h"

namespace penstock::sim {
namespace {

using ModelPointer = std::shared_ptr<const InstrumentModel>;

Outcome<ModelPointer> load_profile_file(const std::string& file) {
  const auto text = yaml::read_file(file);
  if (!text) return failure(fmt::format("cannot read {}: {}", sim::quoted(file), text.error()));
  const auto model = parse_among_neighbours({file, *text}, shipped_profiles());
  // On one line, as the control socket answers.
  if (!model) return failure(fmt::to_string(fmt::join(model.error(), " | ")));
  return *model;
}

Playable playable_of(const ModelPointer& model) {
  Playable playable{{.name = model->name, .secrets = model->profile->secrets}, play_profile(model)};
  for (ModelPointer part = model; part; part = part->base) {
    const ModelPointer shipped = find_model(shipped_profiles(), part->name);
    if (!shipped || shipped->source != part->source) playable.model.own_profiles.emplace(part->name, part->source);
  }
  return playable;
}

}  // namespace

bool names_a_file(std::string_view word) { return word.find('/') != std::string_view::npos || has_yaml_ending(word); }

Outcome<Playable> make_playable(const std::string& word) {
  if (names_a_file(word)) return load_profile_file(word).map(playable_of);
  if (auto instrument = make_instrument(word)) return Playable{{word}, std::move(instrument)};
  if (const ModelPointer model = find_model({}, word)) return playable_of(model);
  return failure(fmt::format("unknown model {}; give a profile's file, or one of: {}, {}", sim::quoted(word),
                             listed(sim::model_names()), listed(penstock::model_names({}))));
}

}  // namespace penstock::sim
