// The bus map's `sparkplug`.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "model/time.h"

namespace penstock {

struct SparkplugSettings {
  std::string group;
  std::string node;
  /// Empty when the node waits for no host.
  std::string primary_host;
  bool commands = false;
  /// A write that is older than this, by its own time stamp, is refused.
  std::optional<Duration> command_expiry;
  std::string client_id;
  /// The most samples that are stored for sending later.
  uint64_t max_samples = 1'000'000;
  /// After an outage, live values wait until the stored ones are sent.
  bool backlog_first = false;
  bool operator==(const SparkplugSettings&) const = default;
};

}  // namespace penstock
