#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "model/value.h"

namespace penstock {

struct AlarmState {
  /// The cause is present, after the delays. A latching alarm stays active beyond it.
  bool condition = false;
  bool active = false;
  bool acknowledged = true;
  bool suppressed = false;
  std::optional<WallTime> shelved_until;
  bool operator==(const AlarmState&) const = default;
};

struct AlarmMemory {
  AlarmState state;
  WallTime changed_at;
  /// The value and the particulars of the last rise or fall.
  Value value;
  std::string detail;
};

/// An alarm limit that a command moved. It holds while the map still says `mapped`.
struct MovedLimit {
  double mapped = 0;
  double limit = 0;
};

/// Straight lines through at least two knots, in rising order, and on past the outer ones.
struct Correction {
  struct Knot {
    double measured = 0;
    double actual = 0;
  };
  std::vector<Knot> knots;
};

struct BusPosition {
  int address = 0;
  int baud = 0;
  bool operator==(const BusPosition&) const = default;
};

/// An address or baud rate that a command changed. It holds while the map still says `mapped`.
struct Relocation {
  BusPosition mapped;
  BusPosition current;
  /// Where to look next, while it is not certain whether a change took effect.
  std::optional<BusPosition> alternative;
};

/// All that the gateway keeps of a device from one run to the next.
struct DeviceMemory {
  std::string model;
  /// Only those that have ever changed.
  std::map<std::string, AlarmMemory, std::less<>> alarms;
  std::map<std::string, MovedLimit, std::less<>> moved_limits;
  std::map<std::string, Correction, std::less<>> corrections;
  /// A procedure whose clean-up is still owed.
  std::string unfinished_procedure;
  std::optional<Relocation> relocation;
  /// The last good calibration, or when `calibration_due` was first set.
  std::optional<WallTime> calibrated_at;
};

}  // namespace penstock
