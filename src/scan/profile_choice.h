// Chooses among the profiles that fit an instrument, and words what stays in doubt.
#pragma once

#include "scan/find.h"
#include "scan/interview.h"

namespace penstock::cli {

enum class Whose { own, library };

class ProfileChoice {
 public:
  ProfileChoice(Interview& interview, const KnownProfiles& known) : interview_(interview), known_(known) {}

  void try_clues(Whose whose);
  /// Empty if no profile's clues fit. `built_in` is a model without clues that fits as well, if there is one.
  [[nodiscard]] std::optional<Find> identified(const std::string& built_in) const;
  /// Tells of the profiles without clues that it could be: the user's, and the library's if `find` has no model.
  void add_possible(Find& find);

 private:
  Interview& interview_;
  const KnownProfiles& known_;
  std::vector<const KnownProfile*> fitting_;
};

}  // namespace penstock::cli
