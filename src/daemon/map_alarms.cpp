#include "daemon/map_alarms.h"

#include "control/alarms/device_alarms.h"
#include "control/alarms/gateway_alarms.h"

namespace penstock {

AlarmsByDevice alarms_in(const BusMap& map) {
  AlarmsByDevice alarms{{std::string(kGatewayDevice), gateway_alarms_of(names_of(map.ports))}};
  for (const DeviceConfig* device : devices_of(map)) alarms[device->name] = alarms_of(*device);
  return alarms;
}

}  // namespace penstock
