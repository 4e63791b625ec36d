#include <stdexcept>

#include "config/profile/load.h"

namespace penstock {
namespace {

struct EmbeddedProfile {
  std::string_view name;
  std::string_view text;
};

const std::initializer_list<EmbeddedProfile> kShippedProfiles{
#include "shipped_profiles.inc"
};
const std::initializer_list<EmbeddedProfile> kLibraryProfiles{
#include "library_profiles.inc"
};

std::shared_ptr<const InstrumentModel> parse_embedded(const EmbeddedProfile& profile) {
  auto model = parse_profile(profile.text, std::string(profile.name) + ".yaml");
  if (!model) throw std::logic_error(model.error().front());
  return *std::move(model);
}

}  // namespace

ModelList shipped_profiles() {
  static const ModelList models = [] {
    ModelList parsed;
    for (const EmbeddedProfile& profile : kShippedProfiles) parsed.push_back(parse_embedded(profile));
    return parsed;
  }();
  return models;
}

bool is_in_library(std::string_view name) { return find_named(kLibraryProfiles, name) != nullptr; }

std::shared_ptr<const InstrumentModel> find_model(const ModelList& known, std::string_view name) {
  for (const auto& model : known) {
    if (model->name == name) return model;
  }
  const EmbeddedProfile* embedded = find_named(kLibraryProfiles, name);
  return embedded != nullptr ? parse_embedded(*embedded) : nullptr;
}

std::vector<std::string> model_names(const ModelList& known) {
  std::vector<std::string> names;
  for (const auto& model : known) names.push_back(model->name);
  for (const EmbeddedProfile& profile : kLibraryProfiles) {
    if (std::ranges::count(names, profile.name) == 0) names.emplace_back(profile.name);
  }
  return names;
}

ModelList with_library(const ModelList& known) {
  ModelList all;
  for (const std::string& name : model_names(known)) all.push_back(find_model(known, name));
  return all;
}

}  // namespace penstock
