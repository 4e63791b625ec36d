// How a command, or a part of one, came out.
#pragma once

#include "config/map/bus_map.h"
#include "drivers/interface/driver.h"

namespace penstock {

struct Result {
  Status status = Status::done;
  std::optional<Error> error;
  Fields fields;
  std::optional<std::vector<SettingValue>> values;
  Fields value_object;
  std::optional<Words> registers;
  bool poor_slope = false;

  static Result of(Status status, Error error) { return {status, std::move(error)}; }
  static Result of(Status status, ErrorCode code, std::string message) {
    return of(status, {code, std::move(message)});
  }
  static Result rejected(Error error) { return of(Status::rejected, std::move(error)); }
  static Result rejected(ErrorCode code, std::string message) { return rejected({code, std::move(message)}); }
  static Result with_value(const SettingValue& setting);
  /// For a write that the instrument certainly did not act on.
  static Result not_written(const Fault& fault);
  /// For a write that no read could settle.
  static Result unsettled(const Fault& fault);
  /// For a write that a shutdown could not wait for.
  static Result cut_short(bool write_begun);

  void add_value(const SettingValue& setting);
  /// To its error's message, or else to its own.
  void add_message(const std::string& text);

  [[nodiscard]] bool done() const { return status == Status::done; }
  [[nodiscard]] std::string message() const;
  [[nodiscard]] CommandResult as_answer_to(const Command& command, WallTime ts) &&;
};

/// Refuses with `not_allowed`, and the remedy, unless `granted` includes `needed`.
Checked<void> require_permission(Permission granted, Permission needed, std::string_view what);

}  // namespace penstock
