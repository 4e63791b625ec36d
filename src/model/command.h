#pragma once

#include <map>
#include <optional>
#include <string>
#include <tl/expected.hpp>
#include <vector>

#include "model/value.h"

namespace penstock {

enum class Action { get, set, run, resume, abort, acknowledge, shelve, unshelve };
/// As a command spells it: `resume` is "continue".
std::string_view to_string(Action action);

/// A single value is a list of one.
using Arguments = std::map<std::string, std::vector<Value>, std::less<>>;

/// What a `set` asks for: a value in engineering units, or the register's own number.
struct Wanted {
  Value value;
  std::optional<int64_t> raw;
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
};
std::string_view to_string(ErrorCode code);

struct Error {
  ErrorCode code = ErrorCode::bad_request;
  std::string message;
};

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
};

}  // namespace penstock
