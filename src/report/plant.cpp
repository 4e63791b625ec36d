#include "report/plant.h"

namespace penstock {

Plant::Plant(const BusMap& map) : gateway_id(map.gateway_id), state_dir(map.state_dir), record(map.record) {
  for (const DeviceConfig* config : devices_of(map)) {
    Device& device = devices.emplace_back(Device{
        config->name, config->title.empty() ? config->name : config->title, config->model, {}, config->interval});
    for (const LimitAlarm& alarm : config->alarms) device.watched_points.push_back(alarm.point);
  }
}

std::string Plant::title_of(const std::string& device) const {
  const Device* known = find_named(devices, device);
  return known != nullptr ? known->title : device;
}

}  // namespace penstock
