#include "control/renaming.h"

#include <spdlog/spdlog.h>

#include "control/corrections/basis.h"
#include "model/text.h"

namespace penstock {
namespace {

/// Without it, a wrong value could pass for good, or the instrument be lost.
bool holds_a_safeguard(const DeviceMemory& memory) {
  const SensorMemory& sensor = memory.sensor;
  return !memory.corrections.empty() || memory.unfinished || memory.relocation || sensor.out || sensor.between_points ||
         sensor.overstayed || sensor.recovering;
}

/// Alarms and their limits stay with the names.
void exchange_instruments(DeviceMemory& one, DeviceMemory& other) {
  std::swap(one, other);
  std::swap(one.alarms, other.alarms);
  std::swap(one.moved_limits, other.moved_limits);
}

}  // namespace

std::set<std::string> follow_renaming(DeviceMemories& memories, const std::vector<const DeviceConfig*>& devices,
                                      const std::set<std::string>& in_map) {
  std::set<std::string> changed;
  for (const DeviceConfig* device : devices) {
    const std::string place = place_of(*device);
    const auto own = memories.find(device->name);
    const auto is_its_instrument = [&](const DeviceMemories::value_type& kept) {
      return kept.second.place == place && kept.second.model == device->model->name;
    };
    if (own != memories.end() && is_its_instrument(*own)) continue;
    const auto is_plain_renaming = [&](const DeviceMemories::value_type& kept) {
      return own == memories.end() && !in_map.contains(kept.first);
    };
    const auto former = std::ranges::find_if(memories, [&](const auto& kept) {
      return is_its_instrument(kept) && (is_plain_renaming(kept) || holds_a_safeguard(kept.second));
    });
    if (former == memories.end()) continue;
    spdlog::warn("{}: takes over the state of {}, which was the same model at this port and address", device->name,
                 printable(former->first));
    changed.insert({device->name, former->first});
    if (is_plain_renaming(*former)) {
      memories[device->name] = std::move(former->second);
      memories.erase(former);
    } else {
      exchange_instruments(memories[device->name], former->second);
    }
  }
  return changed;
}

}  // namespace penstock
