// Decodes the payload of an NCMD or a DCMD, which anyone on the broker may have sent.
#pragma once

#include <tl/expected.hpp>

#include "sparkplug/metric.h"

namespace penstock::sparkplug {

struct Write {
  std::string metric;
  /// A finite number, a bool or a text in UTF-8; or why it is none that may be written.
  tl::expected<Value, std::string> value;
};

struct HostCommand {
  /// In milliseconds since 1970, by the host's clock.
  std::optional<uint64_t> timestamp;
  /// At least one, and each with a name of its own.
  std::vector<Write> writes;
};

/// The error says what is wrong with the payload as a whole.
tl::expected<HostCommand, std::string> read_command(std::string_view payload);

}  // namespace penstock::sparkplug
