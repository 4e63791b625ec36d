// One port's layers, from its descriptor up to checked exchanges.
#pragma once

#include <algorithm>

#include "line/serial_wire.h"
#include "line/tcp_wire.h"
#include "protocol/master.h"

namespace penstock {

inline std::unique_ptr<Wire> make_wire(const LineSettings& settings, Waiter& waiter) {
  if (settings.tcp) return std::make_unique<TcpWire>(settings, waiter);
  return std::make_unique<SerialWire>(settings, waiter);
}

struct Bus {
  /// `endpoints` are those of the port's devices.
  Bus(const LineSettings& settings, const std::vector<Endpoint>& endpoints, Tracer tracer = {})
      : wire(make_wire(settings, waiter)),
        line(*wire, system_clock(), settings.echo, endpoints.empty() ? SerialSettings{} : endpoints.front().serial),
        master(line, std::move(tracer), std::ranges::any_of(endpoints, [](const Endpoint& endpoint) {
                 return traits_of(endpoint.protocol).replies_hold_secrets;
               })) {}

  Waiter waiter;
  std::unique_ptr<Wire> wire;
  Line line;
  Master master;
};

}  // namespace penstock
