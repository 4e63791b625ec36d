// What the bus map adds to the record: titles, order, and what ought to have been measured.
#pragma once

#include "config/map/bus_map.h"

namespace penstock {

struct Plant {
  struct Device {
    std::string name;
    /// Its name, if the map gives none.
    std::string title;
    ModelRef model;
    /// Those with an alarm.
    std::vector<std::string> watched_points;
    Duration interval{};
  };

  explicit Plant(const BusMap& map);
  [[nodiscard]] std::string title_of(const std::string& device) const;
  /// Null unless the map has it, and does not hide it.
  [[nodiscard]] const PointInfo* shown_point(std::string_view device, std::string_view name) const;

  std::string gateway_id;
  std::filesystem::path state_dir;
  std::optional<RecordSettings> record;
  std::vector<Device> devices;
};

}  // namespace penstock
