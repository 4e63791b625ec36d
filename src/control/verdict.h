#pragma once

#include "config/bus_map.h"
#include "model/command.h"

namespace penstock {

/// How a command, or a part of one, came out.
struct Verdict {
  Status status = Status::done;
  std::optional<Error> error;
  Fields fields;
  std::optional<std::vector<SettingValue>> values;
  Fields value_object;
  bool poor_slope = false;

  static Verdict of(Status status, Error error) { return {status, std::move(error)}; }
  static Verdict of(Status status, ErrorCode code, std::string message) {
    return of(status, {code, std::move(message)});
  }
  static Verdict rejected(Error error) { return of(Status::rejected, std::move(error)); }
  static Verdict rejected(ErrorCode code, std::string message) { return rejected({code, std::move(message)}); }
  static Verdict with_value(const SettingValue& setting);

  [[nodiscard]] bool done() const { return status == Status::done; }
  [[nodiscard]] std::string message() const { return error ? error->message : ""; }
  [[nodiscard]] CommandResult result_of(const Command& command, WallTime ts) &&;
};

/// Refuses with `not_allowed`, and the remedy, unless `granted` includes `needed`.
Checked<void> require_permission(Permission granted, Permission needed, std::string_view what);

}  // namespace penstock
