// Where a port's bytes go, whatever carries them.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <tl/expected.hpp>
#include <vector>

#include "line/waiter.h"
#include "model/endpoint.h"

namespace penstock {

using Bytes = std::vector<uint8_t>;
using ByteView = std::span<const uint8_t>;

/// The error is a whole sentence for the log, with the remedy where there is one.
using WireResult = tl::expected<void, std::string>;

/// Bytes in and out of a serial device or a socket.
class Wire {
 public:
  virtual ~Wire() = default;

  virtual WireResult open() = 0;
  virtual void close() = 0;
  virtual WireResult apply(const SerialSettings& serial) = 0;
  virtual WireResult write(ByteView bytes) = 0;

  enum class Listen { until_bytes, until_bytes_or_bell };
  /// Appends what has arrived, or waits for it until `deadline`. When closed it only waits.
  virtual WireResult read(Bytes& into, Instant deadline, Listen listen) = 0;
  /// As opposed to a local serial port.
  [[nodiscard]] virtual bool is_connection() const { return false; }
  /// A shutdown has ended all waiting.
  [[nodiscard]] virtual bool is_cut_off() const = 0;
};

}  // namespace penstock
