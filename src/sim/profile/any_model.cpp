#include "sim/profile/any_model.h"

#include <fmt/format.h>

#include <utility>

#include "config/profile/load.h"
#include "config/profile/profile.h"
#include "config/yaml/source.h"
#include "model/text.h"
#include "sim/profile/played_profile.h"

namespace penstock::sim {
namespace {

using ModelPointer = std::shared_ptr<const InstrumentModel>;

bool has_yaml_ending(std::string_view name) {
  const std::string lower = lower_case(name);
  return lower.ends_with(".yaml") || lower.ends_with(".yml");
}

/// The shipped profiles, and the others of its folder, any of which it may extend.
ModelList bases_for(const std::filesystem::path& file) {
  std::error_code error;
  std::map<std::filesystem::path, std::string> waiting;
  for (const auto& entry : std::filesystem::directory_iterator(std::filesystem::absolute(file).parent_path(), error)) {
    if (has_yaml_ending(entry.path().string()) && entry.is_regular_file(error) &&
        !std::filesystem::equivalent(entry, file, error))
      waiting[entry] = yaml::read_file(entry).value_or("");
  }
  ModelList models = shipped_profiles();
  const auto load = [&models](const auto& neighbour) {
    const auto model = parse_profile(neighbour.second, neighbour.first, models);
    if (model) models.push_back(*model);
    return model.has_value();
  };
  // As in a bus map: a user's own must be there before the library's of that name is taken.
  std::erase_if(waiting, [&load](const auto& neighbour) {
    return yaml::to_utf8(neighbour.second).find("extends") == std::string::npos && load(neighbour);
  });
  while (std::erase_if(waiting, load) > 0) {
  }
  return models;
}

Outcome<ModelPointer> load_profile_file(const std::string& file) {
  const auto text = yaml::read_file(file);
  if (!text) return failure(fmt::format("cannot read {}: {}", sim::quoted(file), text.error()));
  const bool may_extend = yaml::to_utf8(*text).find("extends") != std::string::npos;
  const auto model = parse_profile(*text, file, may_extend ? bases_for(file) : shipped_profiles());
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
