// The simulator's state as JSON, and as a bus map.
#pragma once

#include <filesystem>
#include <list>

#include "sim/line.h"

namespace penstock::sim {

inline constexpr std::string_view kStateFolder = "state";
/// The first line of a bus map that the simulator wrote, and may therefore write again.
inline constexpr std::string_view kMapHeading = "# Written by penstock-sim at each start. Copy it before you edit it.";

/// JSON for the `state` command.
std::string describe(std::list<Line>& lines, Time now);
std::string describe(const Line& line);
std::string describe(const Device& device, Time now);

/// A map with which the gateway reads the plant.
std::string bus_map(const std::list<Line>& lines, const std::filesystem::path& folder, const std::string& broker_url);

/// Holds copies of the user's profiles, beside the bus map. No line can have this name.
inline constexpr std::string_view kProfileFolder = "played.profiles";
/// The texts that belong there, by their models' names.
std::multimap<std::string, std::string> own_profiles(const std::list<Line>& lines);

}  // namespace penstock::sim
