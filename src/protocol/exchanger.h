// What each protocol provides: one request, and one checked reply.
#pragma once

#include <memory>

#include "protocol/transceiver.h"

namespace penstock {

class Exchanger {
 public:
  virtual ~Exchanger() = default;
  virtual Outcome exchange(Transceiver& transceiver, const Endpoint& endpoint, const Request& request) = 0;
  /// What the request and its reply take, silences included, when the instrument answers at once.
  [[nodiscard]] virtual Duration wire_time(const Endpoint& endpoint, const Request& request) const = 0;
};

// Each protocol's file defines its own, such as make_modbus_rtu_exchanger().
#define PENSTOCK_PROTOCOL(enumerator, ...) std::unique_ptr<Exchanger> make_##enumerator##_exchanger();
#include "model/protocols.def"

}  // namespace penstock
