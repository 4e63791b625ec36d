// What the gateway keeps of a device from one run to the next.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "model/command.h"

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
  /// Empty when the clock was not set.
  std::optional<WallTime> changed_at;
  /// The value and the particulars of the last rise or fall.
  Value value;
  std::string detail;
  /// What was left of its shelving at the last change. It bounds the shelving, whatever a later clock says.
  Duration shelf_left{};
  /// The value with which a latched alarm's cause went, for the acknowledgement that clears it. It is not stored.
  Value value_at_return;
};

/// An alarm limit that a command moved. It holds while the map still says `mapped`.
struct MovedLimit {
  double mapped = 0;
  double limit = 0;
};

/// Named particulars, such as "address": "1".
using Facts = std::map<std::string, std::string, std::less<>>;

/// Which instrument something was done to. A fact that is missing was not known, and is adopted when it is found.
struct Basis {
  /// From the bus map and the profile.
  Facts site;
  /// As read: its serial number, and its own calibration.
  Facts instrument;
};

/// An electrode's signal, and what the meter made of it, both in millivolts.
struct SignalWitness {
  double signal = 0;
  double shown = 0;
  /// The signal is known to be no mere constant.
  bool live = false;
};

/// Straight lines through at least two knots, in rising order, and on past the outer ones.
struct Correction {
  struct Knot {
    double measured = 0;
    double actual = 0;
  };
  std::vector<Knot> knots;
  Basis made_against;
  /// Why it is held back. Empty while it is in use.
  std::string suspended;
  /// It passed the bounds, or someone with the right to let it pass.
  bool approved = false;
  /// What the meter showed in a zero standard, which a later span keeps.
  std::optional<Knot> zero;
  std::optional<SignalWitness> witness;
};

/// How the last calibrations of one point went.
struct PointCalibration {
  std::optional<WallTime> calibrated_at;
  /// Both empty while all is well.
  std::string failure;
  std::string poor_slope;
  /// The procedure that found the poor slope.
  std::string poor_slope_by;
};

/// What is known of the sensor's whereabouts.
struct SensorMemory {
  /// Someone was asked to take it out of the process, and nobody has said that it is back.
  bool out = false;
  /// A calibration at the instrument has had its first point, and not yet its second.
  bool between_points = false;
  /// The instrument has been in calibration for too long.
  bool overstayed = false;
  /// Its time constant, as its trips out of the process have shown it.
  Duration lag{};
  /// It is back, and may still have some of the standard in it.
  bool recovering = false;
  bool operator==(const SensorMemory&) const = default;
};

struct SlopeAndOffset {
  Value slope;
  Value offset;
};

/// A procedure whose clean-up is still owed.
struct UnfinishedProcedure {
  std::string name;
  Basis instrument;
  /// The instrument has begun something that cannot be cancelled. The rest is for the record of its outcome.
  bool outcome_pending = false;
  /// Emptied once that record is made.
  std::string command_id;
  Signature signature;
  std::vector<double> standards;
  SlopeAndOffset before;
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

using CorrectionsByPoint = std::map<std::string, Correction, std::less<>>;

struct DeviceMemory {
  std::string model;
  /// Its line and address by the map, at which it is recognised under another name.
  std::string place;
  /// Only those that have ever changed.
  std::map<std::string, AlarmMemory, std::less<>> alarms;
  std::map<std::string, MovedLimit, std::less<>> moved_limits;
  CorrectionsByPoint corrections;
  /// By point.
  std::map<std::string, PointCalibration, std::less<>> calibrations;
  SensorMemory sensor;
  std::optional<UnfinishedProcedure> unfinished;
  std::optional<Relocation> relocation;
  /// What `calibration_due` counts from: the oldest date among the points that fall due, or when the key was first set.
  std::optional<WallTime> calibrated_at;
  /// For the gateway itself: the latest time that a set clock has shown.
  std::optional<WallTime> newest_time;
};

/// By device.
using DeviceMemories = std::map<std::string, DeviceMemory>;

}  // namespace penstock
