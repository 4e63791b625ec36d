// A command, and its result.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <tl/expected.hpp>
#include <vector>

#include "model/exchange.h"
#include "model/value.h"

namespace penstock {

enum class Action { get, set, run, resume, abort, acknowledge, shelve, unshelve, read_registers, write_registers };
/// As a command spells it: `resume` is "continue".
std::string_view to_string(Action action);
inline bool is_write(Action action) { return action == Action::set || action == Action::write_registers; }

/// A single value is a list of one.
using Arguments = std::map<std::string, std::vector<Value>, std::less<>>;

/// What a `set` asks for: a value in engineering units, or the register's own number.
struct Wanted {
  Value value;
  std::optional<int64_t> raw;
};

/// Who sent a command and why, in their own words. Nothing checks them.
struct Signature {
  std::string user;
  std::string comment;
};

/// Registers or bits by their numbers on the wire. `table` is the function that reads them.
struct RawRegisters {
  Function table = Function::read_holding;
  uint16_t address = 0;
  uint16_t count = 1;
  /// Empty for a read.
  Words values;
};

struct Command {
  std::string id;
  Action action = Action::get;
  std::string name;
  Wanted wanted;
  Arguments arguments;
  Duration shelve_for{};
  std::optional<WallTime> expires;
  /// When it has expired unless begun. Set on arrival.
  Instant deadline = kNever;
  Signature signature;
  RawRegisters registers;
};

enum class ErrorCode {
  bad_request,
  unknown_name,
  not_allowed,
  out_of_range,
  scale_unknown,
  expired,
  retained,
  busy,
  rate_limited,
  offline,
  keypad_in_use,
  device_refused,
  verify_failed,
  calibration_failed,
  interrupted,
  id_reused,
};
std::string_view to_string(ErrorCode code);

struct Error {
  ErrorCode code = ErrorCode::bad_request;
  std::string message;
};

inline constexpr Duration kLongestShelving = 24h * 30;
inline constexpr std::string_view kStoppingMessage = "the gateway is stopping";
inline Error stopping_error() { return {ErrorCode::interrupted, std::string(kStoppingMessage)}; }

template <class T>
using Checked = tl::expected<T, Error>;

inline tl::unexpected<Error> refuse(ErrorCode code, std::string message) {
  return tl::unexpected(Error{code, std::move(message)});
}

struct SettingValue {
  std::string name;
  Value value;
  std::string unit;
  /// Why `value` is null: `not_applicable`, `refused`, ...
  std::string reason;
  bool operator==(const SettingValue&) const = default;
};

enum class Status { running, waiting, done, rejected, failed, aborted, unknown };
std::string_view to_string(Status status);
inline bool is_final(Status status) { return status != Status::running && status != Status::waiting; }

struct CommandResult {
  /// Empty when the command had no readable id.
  std::optional<std::string> id;
  WallTime ts;
  Status status = Status::done;
  std::optional<Error> error;
  /// Further members of the result: name, value, unit, step, message, ...
  Fields fields;
  /// The answer to a `get` of all settings.
  std::optional<std::vector<SettingValue>> values;
  /// Members of `value`, where that is an object.
  Fields value_object;
  /// What raw registers hold.
  std::optional<Words> registers;
};

}  // namespace penstock
