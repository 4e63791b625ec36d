// Leaves out the points that the bus map has dropped, and rounds those that it has rounded.
#pragma once

#include "model/device_listener.h"

namespace penstock {

class ShownPoints {
 public:
  /// The reading as it is published. Alarms and calibrations go by the whole one.
  Reading of(const Reading& reading);

 private:
  std::shared_ptr<const Catalog> whole_;
  std::shared_ptr<const Catalog> shown_;
};

}  // namespace penstock
