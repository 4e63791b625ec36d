// A profile once it has been checked.
#pragma once

#include <array>
#include <map>
#include <optional>
#include <vector>

#include "config/profile/example.h"
#include "config/profile/field.h"
#include "config/profile/read_plan.h"

namespace penstock {

struct ProfilePoint {
  Field field;
  /// The catalog's index of its `_over_range` alarm. The `_under_range` alarm follows that.
  std::optional<size_t> range_alarms;
  /// False where the bus map has dropped it, and nothing depends on it.
  bool is_read = true;
};

struct ProfileSetting {
  enum class Role { address, baud_rate };

  Field field;
  bool writable = false;
  Function write_function = Function::write_register;
  /// Set where a write changes how the instrument is reached.
  std::optional<Role> role;
  bool is_write_only = false;
  bool is_secret = false;
  std::vector<PlainStep> steps_before;
  std::vector<PlainStep> steps_after;
  /// Reads this setting alone.
  ReadPlan plan;
};

/// Something that the instrument tells by a register's value.
struct ProfileCondition {
  enum class Meaning { alarm, calibrating, cleaning };

  Meaning meaning = Meaning::alarm;
  Match when;
  /// The indexes of the points that have no value during an alarm.
  std::vector<size_t> invalidates;
  std::vector<size_t> doubts;
  std::vector<Match> only_when;
};

/// What makes the instrument measure.
struct ProfileStart {
  std::vector<PlainStep> steps;
  bool each_poll = false;
  /// A step that fails is passed over.
  bool is_optional = false;
  Duration wait{};
  /// In ms.
  std::optional<Field> wait_from;
};

/// A value by which `scan` knows the model. It must be good.
struct Clue {
  Field field;
  /// As text. Empty for any.
  std::vector<std::string> one_of;
  std::string beginning;
};

/// A checked profile. Its points, settings and procedures are in the order of the model's catalog.
struct Profile {
  std::vector<ProfilePoint> points;
  std::vector<ProfileSetting> settings;
  /// Indexes of two settings, of which the first must stay below the second.
  std::vector<std::array<size_t, 2>> ordered_settings;
  std::vector<Field> identity;
  /// The alarms come first, here as in the catalog.
  std::vector<ProfileCondition> conditions;
  std::vector<Procedure> procedures;
  std::optional<ProfileStart> start;
  std::vector<Clue> clues;
  std::vector<Example> examples;
  /// Those that its steps take from the bus map.
  std::vector<std::string> secrets;
  /// Where they differ from the Modbus specification.
  std::map<uint8_t, Refusal> exceptions;
  /// The wire does not tell Celsius from Fahrenheit, so the bus map does.
  bool asks_temperature_unit = false;
  /// A `set` of the value that it holds is confirmed by a read alone.
  bool skips_unchanged_writes = false;
  /// Its holding registers are read with function 4.
  bool reads_holding_as_input = false;
  ReadRules read_rules;
  /// Where it takes only one of the two functions.
  std::optional<Function> register_write;
  std::optional<Function> coil_write;

  /// Of `points`, and of each condition's `when` and then its `only_when`.
  ReadPlan poll_plan;
  ReadPlan settings_plan;
  ReadPlan identity_plan;
};

/// Fills in its plans.
void plan_profile(Profile& profile);

/// Of the start, around a `set`, and in procedures.
std::vector<const WriteStep*> sending_steps(const Profile& profile);

/// Whether this part of the identity tells one instrument from another of its model.
bool is_serial_number(const Field& identity);

}  // namespace penstock
