// A master on a simulated wire, with scripted replies.
#pragma once

#include <gmock/gmock.h>

#include <deque>

#include "protocol/master.h"
#include "simulated_wire.h"

namespace penstock {

struct MasterRig {
  explicit MasterRig(Protocol protocol, int address = 1, bool echo = false)
      : endpoint{protocol, address},
        line(wire, wire.clock, echo, {}),
        master(
            line,
            [this](const TraceEvent& event) {
              trace += std::string(event.bytes.begin(), event.bytes.end()) + event.meaning + "\n";
            },
            protocol == Protocol::jenco) {
    wire.on_frame = [this](const Bytes&) {
      if (script.empty()) return;
      Duration delay = 20ms;
      for (Bytes& lump : script.front()) {
        wire.arrive_after(delay, std::move(lump));
        delay += 20ms;
      }
      script.pop_front();
    };
  }

  /// The lumps arrive 20 ms apart, after the next frame that is sent.
  void answer_with(std::vector<Bytes> lumps) { script.push_back(std::move(lumps)); }
  Outcome exchange(const Request& request, std::vector<Bytes> lumps) {
    answer_with(std::move(lumps));
    return master.exchange(endpoint, request).outcome;
  }
  [[nodiscard]] const Bytes& last_sent() const { return wire.sent.back().second; }

  SimulatedWire wire;
  Endpoint endpoint;
  std::deque<std::vector<Bytes>> script;
  std::string trace;
  Line line;
  Master master;
};

inline Request read_holding(uint16_t start, uint16_t count = 1) {
  return Request::read(Function::read_holding, start, count);
}
inline Request write_one(uint16_t address, uint16_t value) {
  return Request::write(Function::write_register, address, {value});
}

MATCHER_P(FailsWith, kind, "") { return !arg && arg.error().kind == kind; }
MATCHER_P(IsRefusedWith, code, "") {
  return !arg && arg.error().kind == FaultKind::refused && arg.error().code == code;
}

}  // namespace penstock
