#include "model/command.h"

#include <array>

namespace penstock {

std::string_view to_string(Action action) {
  return std::array{"get",         "set",    "run",      "continue",       "abort",
                    "acknowledge", "shelve", "unshelve", "read_registers", "write_registers"}
      .at(static_cast<size_t>(action));
}

std::string_view to_string(ErrorCode code) {
  return std::array{"bad_request",   "unknown_name",   "not_allowed",   "out_of_range",       "scale_unknown",
                    "expired",       "retained",       "busy",          "rate_limited",       "offline",
                    "keypad_in_use", "device_refused", "verify_failed", "calibration_failed", "interrupted",
                    "id_reused"}
      .at(static_cast<size_t>(code));
}

std::string_view to_string(Status status) {
  return std::array{"running", "waiting", "done", "rejected", "failed", "aborted", "unknown"}.at(
      static_cast<size_t>(status));
}

}  // namespace penstock
