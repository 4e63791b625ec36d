// A wire and a clock on simulated time.
#pragma once

#include <functional>
#include <map>
#include <sstream>

#include "line/wire.h"

namespace penstock {

class SimulatedClock : public Clock {
 public:
  Instant instant{1h};
  Duration wall_offset = 24h * 20000;

  [[nodiscard]] Instant now() const override { return instant; }
  [[nodiscard]] WallTime wall() const override { return WallTime{instant.time_since_epoch() + wall_offset}; }
  void advance_to(Instant later) { instant = std::max(instant, later); }
};

/// "01 04 F1" as bytes.
inline Bytes hex_bytes(const std::string& text) {
  Bytes bytes;
  std::istringstream words(text);
  for (unsigned byte = 0; words >> std::hex >> byte;) bytes.push_back(static_cast<uint8_t>(byte));
  return bytes;
}

inline Bytes text_bytes(std::string_view text) { return {text.begin(), text.end()}; }

/// Written from the Modbus specification, and not shared with the code under test.
inline Bytes with_crc(Bytes frame) {
  unsigned crc = 0xFFFF;
  for (const uint8_t byte : frame) {
    crc ^= byte;
    for (int bit = 0; bit < 8; ++bit) crc = (crc & 1) != 0 ? (crc >> 1) ^ 0xA001 : crc >> 1;
  }
  frame.push_back(static_cast<uint8_t>(crc));
  frame.push_back(static_cast<uint8_t>(crc >> 8));
  return frame;
}

/// A wire on simulated time: waiting moves the clock.
class SimulatedWire : public Wire {
 public:
  SimulatedClock clock;
  std::function<void(const Bytes&)> on_frame;
  std::vector<std::pair<Instant, Bytes>> sent;
  std::multimap<Instant, Bytes> arrivals;
  bool plugged = true;
  int open_attempts = 0;

  void arrive_after(Duration delay, Bytes bytes) { arrivals.emplace(clock.now() + delay, std::move(bytes)); }

  WireResult open() override {
    ++open_attempts;
    return presence();
  }
  void close() override {}
  WireResult apply(const SerialSettings& /*serial*/) override { return {}; }
  WireResult write(ByteView bytes) override {
    sent.emplace_back(clock.now(), Bytes(bytes.begin(), bytes.end()));
    if (on_frame) on_frame(sent.back().second);
    return {};
  }
  WireResult read(Bytes& into, Instant deadline, Listen /*listen*/) override {
    if (!plugged) return presence();
    const auto next = arrivals.begin();
    if (next == arrivals.end() || next->first > std::max(deadline, clock.now())) {
      clock.advance_to(deadline);
      return {};
    }
    clock.advance_to(next->first);
    into.insert(into.end(), next->second.begin(), next->second.end());
    arrivals.erase(next);
    return {};
  }
  [[nodiscard]] bool is_cut_off() const override { return false; }

 private:
  [[nodiscard]] WireResult presence() const {
    return plugged ? WireResult{} : tl::unexpected<std::string>("unplugged");
  }
};

}  // namespace penstock
