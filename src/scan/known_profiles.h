// The profiles that a scan can recognise, and what they ask of it.
#pragma once

#include "config/profile/instrument_model.h"
#include "config/profile/profile.h"

namespace penstock::cli {

struct KnownProfile {
  std::shared_ptr<const InstrumentModel> model;
  /// The user's, and not the library's.
  bool is_own = false;
  /// One of the user's that has none of its own keeps those of the library's that it replaces.
  std::vector<Clue> clues;
  /// It had clues, but one of their reads is a command to some model.
  bool lost_clues = false;

  /// A read that it answers even if it ignores those of other registers. Empty for a shipped one without clues.
  [[nodiscard]] std::optional<Request> knock() const;
  /// This read of the profile's, with the function that the instrument takes for it.
  [[nodiscard]] Request on_the_wire(const Location& at) const;
};

struct KnownProfiles {
  /// The user's come first. The built-in models, which have tests of their own, are not among them.
  std::vector<KnownProfile> profiles;
  /// Where a read is a command to any of them.
  std::vector<Location> commands;
};

/// With the library. Of two `models` with one name, the first counts.
KnownProfiles know_profiles(const ModelList& models);

}  // namespace penstock::cli
