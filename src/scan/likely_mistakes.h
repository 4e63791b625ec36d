// Looks for a silent device at the settings that are most often mistaken, with reads alone.
#pragma once

#include "config/map/bus_map.h"
#include "scan/prober.h"

namespace penstock::cli {

struct OtherSetting {
  Endpoint endpoint;
  /// The lines of the bus map that would give it.
  std::string keys;
};

/// The likeliest first.
std::vector<OtherSetting> likely_settings(const DeviceConfig& device, bool over_tcp);

class MistakeFinder {
 public:
  /// Nobody else may have the port open.
  MistakeFinder(const PortConfig& port, Tracer tracer);

  /// A sentence on what works, or on why nothing was tried. Empty if there is nothing to try.
  std::string advice_for(const DeviceConfig& device);

 private:
  std::string look_for_jenco();
  bool answers(const Endpoint& endpoint, const Request& read);

  const PortConfig& port_;
  Prober prober_;
  /// Why nothing may be tried. It is found out once.
  std::optional<std::string> hazard_;
  Instant give_up_at_ = kNever;
  /// Neighbours tend to share a mistake.
  std::string last_keys_;
};

}  // namespace penstock::cli
