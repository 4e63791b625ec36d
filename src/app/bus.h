#pragma once

#include "config/bus_map.h"
#include "protocol/master.h"

namespace penstock {

/// One port's layers, from its descriptor up to checked exchanges.
struct Bus {
  explicit Bus(const PortConfig& port, Tracer tracer = {})
      : wire(make_wire(port.line, waiter)),
        line(*wire, system_clock(), port.line.echo,
             port.devices.empty() ? SerialSettings{} : port.devices.front().endpoint.serial),
        master(line, std::move(tracer), std::ranges::any_of(port.devices, [](const DeviceConfig& device) {
                 return device.endpoint.protocol == Protocol::jenco;
               })) {}

  Waiter waiter;
  std::unique_ptr<Wire> wire;
  Line line;
  Master master;
};

}  // namespace penstock
