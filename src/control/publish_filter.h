// Decides, by a device's `publish`, which readings go out.
#pragma once

#include "config/map/bus_map.h"
#include "model/reporter.h"

namespace penstock {

class PublishFilter {
 public:
  PublishFilter(const PublishPolicy& policy, Duration interval) : policy_(policy), interval_(interval) {}

  /// True when it should go out. It is then what later readings are compared with.
  bool admit(const Reading& reading, Instant now);

 private:
  [[nodiscard]] bool differs(const Reading& reading) const;

  const PublishPolicy& policy_;
  Duration interval_;
  Reading last_;
  Instant last_at_;
};

}  // namespace penstock
