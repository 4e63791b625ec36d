// Turns the text of a profile into a model.
#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <tl/expected.hpp>
#include <vector>

#include "config/profile/instrument_model.h"

namespace penstock {

/// Every error found, each as "FILE:LINE:COLUMN: what is wrong; what would be right", safe to print.
using LoadErrors = std::vector<std::string>;

/// The profiles that are always loaded, and whose names are taken.
ModelList shipped_profiles();

/// The library's profiles are in the binary too, but each is parsed only when it is asked for.
bool is_in_library(std::string_view name);
/// Among `known`, or else from the library. Null if it is in neither.
std::shared_ptr<const InstrumentModel> find_model(const ModelList& known, std::string_view name);
/// Those of `known`, and then the library's others.
std::vector<std::string> model_names(const ModelList& known);
ModelList with_library(const ModelList& known);

/// One profile, whose name must differ from all that are `known`. `file` only names it in messages.
tl::expected<std::shared_ptr<const InstrumentModel>, LoadErrors> parse_profile(std::string_view text,
                                                                               const std::filesystem::path& file,
                                                                               const ModelList& known = {});

struct ProfileText {
  std::filesystem::path file;
  std::string text;
};

using ProfileLoaded = std::function<void(const std::filesystem::path&, const InstrumentModel&)>;
/// Adds the profiles to `known`, each after any of them that it extends. Gives back those that have errors.
std::vector<ProfileText> parse_profiles(std::vector<ProfileText> profiles, ModelList& known,
                                        const ProfileLoaded& on_loaded = {});

/// One profile, which may extend another in its folder.
tl::expected<std::shared_ptr<const InstrumentModel>, LoadErrors> parse_among_neighbours(const ProfileText& profile,
                                                                                        ModelList known);

bool has_yaml_ending(const std::filesystem::path& file);

}  // namespace penstock
