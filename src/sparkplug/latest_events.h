// The latest event of each kind from each device, from which an edge node can learn the present state.
#pragma once

#include "sparkplug/events.h"

namespace penstock::sparkplug {

struct Told {
  std::string device;
  std::shared_ptr<const DeviceEvent> event;
};

class LatestEvents {
 public:
  void note(const Told& told);
  void keep_only(const AlarmsByDevice& alarms);
  /// While no edge node runs they are not noted, and would grow old.
  void forget_readings();
  /// In an order in which they could have happened.
  [[nodiscard]] std::vector<Told> all() const;

 private:
  using Event = std::shared_ptr<const DeviceEvent>;
  struct OfDevice {
    Event availability;
    Event info;
    Event settings;
    Event reading;
    /// Not as events, each of which is as large as the largest kind.
    std::vector<AlarmChange> alarms;
  };
  std::map<std::string, OfDevice> devices_;
};

}  // namespace penstock::sparkplug
