// Finds what to play for a model's name or a profile's file.
#pragma once

#include "sim/instruments/instrument.h"

namespace penstock::sim {

/// What a bus map needs for a model.
struct ModelFacts {
  std::string name;
  /// The texts of the user's own profiles that it is made of, by their models' names.
  std::map<std::string, std::string> own_profiles;
  std::vector<std::string> secrets;
};

struct Playable {
  ModelFacts model;
  std::unique_ptr<Instrument> instrument;
};

/// A word with a slash, or that ends in .yaml or .yml.
bool names_a_file(std::string_view word);
/// A model that the simulator has from its manual, one of the library, or a file.
Outcome<Playable> make_playable(const std::string& word);

}  // namespace penstock::sim
