// A profile once it has been checked.
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "config/profile/field.h"
#include "config/profile/read_plan.h"

namespace penstock {

struct ProfilePoint {
  Field field;
  /// The catalog's index of its `_over_range` alarm. The `_under_range` alarm follows that.
  std::optional<size_t> range_alarms;
};

struct ProfileSetting {
  enum class Role { address, baud_rate };

  Field field;
  bool writable = false;
  Function write_function = Function::write_register;
  /// Set where a write changes how the instrument is reached.
  std::optional<Role> role;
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
};

/// A checked profile. Its points, settings and procedures are in the order of the model's catalog.
struct Profile {
  std::vector<ProfilePoint> points;
  std::vector<ProfileSetting> settings;
  std::vector<Field> identity;
  /// The alarms come first, here as in the catalog.
  std::vector<ProfileCondition> conditions;
  std::vector<Procedure> procedures;
  /// Where they differ from the Modbus specification.
  std::map<uint8_t, Refusal> exceptions;
  /// The wire does not tell Celsius from Fahrenheit, so the bus map does.
  bool asks_temperature_unit = false;
  /// A `set` of the value that it holds is confirmed by a read alone.
  bool skips_unchanged_writes = false;
  ReadRules read_rules;
  /// Where it takes only one of the two functions.
  std::optional<Function> register_write;
  std::optional<Function> coil_write;

  /// Of `points` and `conditions`.
  ReadPlan poll_plan;
  ReadPlan settings_plan;
  ReadPlan identity_plan;
};

/// Whether this part of the identity tells one instrument from another of its model.
bool is_serial_number(const Field& identity);

}  // namespace penstock
