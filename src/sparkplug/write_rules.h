// Which writes to a metric are taken, and the ordinary command that each becomes.
#pragma once

#include "model/command.h"
#include "model/device_memory.h"
#include "sparkplug/command_reader.h"

namespace penstock::sparkplug {

/// The same for a write that is delivered twice. It holds no value, which might be a secret.
std::string command_id(uint64_t timestamp, std::string_view metric);
/// The metric that such an id was made for.
std::optional<std::string> metric_in_command_id(std::string_view id);

/// The JSON of a command. `declared` is null for a metric that was not in the birth. Permissions and limits are left
/// to the device.
Checked<std::string> command_for(const Write& write, uint64_t timestamp, const Declaration* declared);

/// Acknowledging some alarms by name vouches for something, which a host that acknowledges all must not do unawares.
Checked<void> check_vouches_for_nothing(const Write& write, const std::map<std::string, AlarmState>& alarms);

/// Whether a command's time stamp lies within `expiry` of `now`.
Checked<void> check_age(uint64_t timestamp, Duration expiry, WallTime now);

/// A harmless command with this id, for a refusal to be remembered by.
std::string stand_in_for(const std::string& id);

}  // namespace penstock::sparkplug
