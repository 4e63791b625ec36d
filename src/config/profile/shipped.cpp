#include <stdexcept>

#include "config/profile/load.h"

namespace penstock {

ModelList shipped_profiles() {
  static const ModelList models = [] {
    const std::initializer_list<std::pair<std::string_view, std::string_view>> files{
#include "shipped_profiles.inc"
    };
    ModelList parsed;
    for (const auto& [file, text] : files) {
      auto model = parse_profile(text, file, parsed);
      if (!model) throw std::logic_error(model.error().front());
      parsed.push_back(std::move(*model));
    }
    return parsed;
  }();
  return models;
}

}  // namespace penstock
