// Tells which model has answered.
#pragma once

#include "scan/prober.h"

namespace penstock::cli {

/// An instrument that answered.
struct Find {
  Endpoint endpoint;
  /// Empty when it is none of the built-in models.
  std::string model;
  /// What it measures, which its name in the map begins with.
  std::string quantity;
  /// What the wire cannot tell, each a sentence.
  std::vector<std::string> doubts;
  bool hides_temperature_unit = false;
};

/// `answer` is what `endpoint` gave to first_request().
Find recognise(Prober& prober, const Endpoint& endpoint, const Outcome& answer);

/// Judges input registers 0 to 7. Empty unless they could be a Twinno meter's four floats.
std::optional<Find> as_twinno(const Words& registers);

/// "gl-fcl1210 at modbus-rtu address 1"
std::string describe(const Find& find);

}  // namespace penstock::cli
