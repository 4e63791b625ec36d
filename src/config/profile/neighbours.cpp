#include "config/profile/load.h"
#include "config/yaml/source.h"
#include "model/text.h"

namespace penstock {
namespace {

bool may_extend(const ProfileText& profile) { return yaml::to_utf8(profile.text).find("extends") != std::string::npos; }

}  // namespace

bool has_yaml_ending(const std::filesystem::path& file) {
  const std::string name = lower_case(file.string());
  return name.ends_with(".yaml") || name.ends_with(".yml");
}

std::vector<ProfileText> parse_profiles(std::vector<ProfileText> profiles, ModelList& known,
                                        const ProfileLoaded& on_loaded) {
  // A user's own must be there before the library's of that name is taken as a base.
  std::ranges::stable_partition(profiles, std::not_fn(may_extend));
  const auto load = [&](const ProfileText& profile) {
    const auto model = parse_profile(profile.text, profile.file, known);
    if (model && on_loaded) on_loaded(profile.file, **model);
    if (model) known.push_back(*model);
    return model.has_value();
  };
  while (std::erase_if(profiles, load) > 0) continue;
  return profiles;
}

tl::expected<std::shared_ptr<const InstrumentModel>, LoadErrors> parse_among_neighbours(const ProfileText& profile,
                                                                                        ModelList known) {
  namespace fs = std::filesystem;
  if (may_extend(profile)) {
    std::error_code error;
    std::vector<ProfileText> neighbours;
    for (const auto& entry : fs::directory_iterator(fs::absolute(profile.file, error).parent_path(), error)) {
      if (has_yaml_ending(entry) && entry.is_regular_file(error) && !fs::equivalent(entry, profile.file, error))
        neighbours.push_back({entry, yaml::read_file(entry).value_or("")});
    }
    std::ranges::sort(neighbours, {}, &ProfileText::file);
    parse_profiles(std::move(neighbours), known);
  }
  return parse_profile(profile.text, profile.file, known);
}

}  // namespace penstock
