// An instrument that a scan has found.
#pragma once

#include <string>
#include <vector>

#include "model/endpoint.h"

namespace penstock::cli {

struct Find {
  Endpoint endpoint;
  /// Empty when it is no known model, or could be several.
  std::string model;
  /// What it measures, which its name in the map begins with.
  std::string quantity;
  /// What the wire cannot tell, each a sentence.
  std::vector<std::string> doubts;
  bool hides_temperature_unit = false;
  /// The model is one of the user's profiles.
  bool is_own = false;
  /// The names of the `secrets` that its profile takes from the map.
  std::vector<std::string> secrets;
};

}  // namespace penstock::cli
