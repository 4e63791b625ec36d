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

const PointInfo* Plant::shown_point(std::string_view device, std::string_view name) const {
  const Device* known = find_named(devices, device);
  const PointInfo* point = known != nullptr ? find_named(known->model->catalog.points, name) : nullptr;
  return point != nullptr && !point->is_hidden ? point : nullptr;
}

}  // namespace penstock
