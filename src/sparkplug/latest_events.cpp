#include "sparkplug/latest_events.h"

namespace penstock::sparkplug {

void LatestEvents::note(const Told& told) {
  const DeviceEvent& event = *told.event;
  if (std::holds_alternative<Answer>(event)) return;
  OfDevice& device = devices_[told.device];
  if (const auto* alarm = std::get_if<AlarmChange>(&event)) {
    find_or_add_named(device.alarms, alarm->name) = *alarm;
  } else if (std::holds_alternative<Availability>(event)) {
    device = {.availability = told.event, .alarms = std::move(device.alarms)};
  } else if (std::holds_alternative<DeviceInfo>(event)) {
    if (device.info && std::get<DeviceInfo>(*device.info).catalog != std::get<DeviceInfo>(event).catalog)
      device.settings = nullptr;
    device.info = told.event;
  } else {
    (std::holds_alternative<Reading>(event) ? device.reading : device.settings) = told.event;
  }
}

void LatestEvents::keep_only(const AlarmsByDevice& alarms) {
  std::erase_if(devices_, [&alarms](const auto& device) { return !alarms.contains(device.first); });
  for (auto& device : devices_)
    std::erase_if(device.second.alarms,
                  [&](const auto& alarm) { return !has_alarm(alarms, device.first, alarm.name); });
}

void LatestEvents::forget_readings() {
  for (auto& [name, device] : devices_) device.reading = nullptr;
}

std::vector<Told> LatestEvents::all() const {
  std::vector<Told> events;
  for (const auto& [name, device] : devices_) {
    for (const Event& event : {device.availability, device.info, device.settings, device.reading}) {
      if (event) events.push_back({name, event});
    }
    for (const AlarmChange& alarm : device.alarms) events.push_back({name, std::make_shared<const DeviceEvent>(alarm)});
  }
  return events;
}

}  // namespace penstock::sparkplug
