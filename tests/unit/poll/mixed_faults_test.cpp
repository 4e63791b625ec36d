#include <fmt/format.h>
#include <gmock/gmock.h>

#include <numeric>
#include <random>

#include "poll/fake_device.h"
#include "protocol/master.h"
#include "simulated_wire.h"

namespace penstock {
namespace {

constexpr Duration kTimeout = 200ms;

/// Differs for each address, register and exchange, so that a reply to any other request shows.
uint16_t true_value(int address, uint16_t item, unsigned exchange) {
  return static_cast<uint16_t>(exchange * 257 + item * 16 + address * 4099);
}

std::string with_sum(const std::string& text, unsigned sum) { return text + fmt::format("{:02X}", (0U - sum) & 0xFF); }

Bytes reply_frame(Protocol protocol, int address, uint16_t item, std::optional<uint16_t> value) {
  if (protocol == Protocol::shinko) {
    const std::string text =
        static_cast<char>(0x20 + address) + (value ? fmt::format("  {:04X}{:04X}", item, *value) : "4");
    return text_bytes((value ? "\x06" : "\x15") + with_sum(text, std::accumulate(text.begin(), text.end(), 0U)) +
                      "\x03");
  }
  const auto from = static_cast<uint8_t>(address);
  const Bytes body =
      value ? Bytes{from, 3, 2, static_cast<uint8_t>(*value >> 8), static_cast<uint8_t>(*value)} : Bytes{from, 0x83, 6};
  if (protocol == Protocol::modbus_rtu) return with_crc(body);
  return text_bytes(
      with_sum(fmt::format(":{:02X}", fmt::join(body, "")), std::accumulate(body.begin(), body.end(), 0U)) + "\r\n");
}

/// The far end of a line on which every fault happens, alone and together.
class FaultyBus {
 public:
  FaultyBus(SimulatedWire& wire, unsigned seed) : wire_(wire), random_(seed) {}

  void answer(const FakeDevice& station, const Request& request) {
    const auto& [protocol, address] = std::tie(station.place.protocol, station.place.address);
    const uint16_t value = true_value(address, request.start, station.exchange_number);
    Bytes bytes = reply_frame(protocol, address, request.start, chance(3) ? std::nullopt : std::optional(value));
    if (chance(4)) bytes[below(bytes.size())] ^= static_cast<uint8_t>(1U << below(8));
    if (chance(2)) bytes.resize(1 + below(bytes.size() - 1));
    if (chance(4)) prepend(bytes, reply_frame(protocol, 9, request.start, static_cast<uint16_t>(~value)));
    if (chance(4)) prepend(bytes, {glitch()});
    if (chance(4)) bytes.push_back(glitch());
    for (size_t noise = chance(1) ? below(300) : 0; noise > 0; --noise)
      prepend(bytes, {static_cast<uint8_t>(below(256))});
    const Duration slowness = age(address);
    if (chance(4) || slowness == Duration::max()) return;

    const Instant start =
        wire_.clock.now() + (chance(6) ? kTimeout + 1ms * below(200) : 15ms + 1ms * below(20) + slowness);
    const Duration pause = chance(8) ? 20ms : 0ms;
    // Two replies at once destroy each other.
    const auto near = wire_.arrivals.lower_bound(start - 21ms);
    if (near != wire_.arrivals.end() && near->first <= start + 21ms) {
      for (uint8_t& byte : bytes) byte = static_cast<uint8_t>(below(256));
    }
    const auto cut = bytes.begin() + static_cast<ptrdiff_t>(below(bytes.size()));
    if (cut != bytes.begin()) wire_.arrivals.emplace(start, Bytes(bytes.begin(), cut));
    wire_.arrivals.emplace(start + pause, Bytes(cut, bytes.end()));
  }

  int slow_returns = 0;

 private:
  /// Now and then a device is away for a while, and then slower for a while, up to twice the time-out.
  Duration age(int address) {
    auto& [back_at, slowness] = absences_[address];
    const Instant now = wire_.clock.now();
    if (now > back_at + 20s && below(500) == 0) {
      back_at = now + 3s + 1ms * below(15'000);
      slowness = 1ms * below(365);
      ++slow_returns;
    }
    return now < back_at ? Duration::max() : now < back_at + 15s ? slowness : 0s;
  }

  size_t below(size_t limit) { return random_() % limit; }
  bool chance(size_t percent) { return below(100) < percent; }
  uint8_t glitch() { return chance(50) ? 0x00 : 0xFF; }
  static void prepend(Bytes& bytes, const Bytes& front) { bytes.insert(bytes.begin(), front.begin(), front.end()); }

  SimulatedWire& wire_;
  std::mt19937 random_;
  std::map<int, std::pair<Instant, Duration>> absences_;
};

void expect_no_wrong_value(bool echo, int exchanges) {
  SimulatedWire wire;
  FaultyBus bus(wire, echo ? 2 : 1);
  Line line(wire, wire.clock, echo, {});
  Master master(line);
  std::deque<FakeDevice> stations;
  int right = 0;
  int wrong = 0;
  int brief_probes = 0;
  for (const Protocol protocol : {Protocol::modbus_rtu, Protocol::modbus_rtu, Protocol::modbus_ascii,
                                  Protocol::modbus_ascii, Protocol::shinko, Protocol::shinko}) {
    FakeDevice& station = stations.emplace_back();
    station.place = {.protocol = protocol, .address = static_cast<int>(stations.size()), .timeout = kTimeout};
    station.period = 0s;
    station.registers = {0x80, 0x81, 0x90};
    station.on_value = [&](uint16_t item, uint16_t value) {
      ++(value == true_value(station.place.address, item, station.exchange_number) ? right : wrong);
    };
  }
  Scheduler scheduler(wire.clock, stations_of(stations));
  for (int made = 0; made < exchanges;) {
    const auto turn = scheduler.next();
    if (!turn) {
      line.idle(scheduler.wake_at());
      continue;
    }
    wire.sent.clear();
    wire.on_frame = [&](const Bytes& frame) {
      bus.answer(stations.at(static_cast<size_t>(turn->endpoint.address - 1)), *turn->request);
      if (echo) wire.arrive_after(1ms, frame);
    };
    const uint64_t stray_before = line.stray_bytes();
    brief_probes += turn->endpoint.timeout < kTimeout ? 1 : 0;
    TimedOutcome exchange = master.exchange(turn->endpoint, *turn->request);
    scheduler.complete(std::move(exchange.outcome), exchange.reply_time);
    if (line.stray_bytes() > stray_before + 2) scheduler.heard_stray_frame();
    ++made;
  }
  EXPECT_EQ(wrong, 0);
  EXPECT_GT(bus.slow_returns, exchanges / 1000);
  EXPECT_GT(brief_probes, exchanges / 2000);
  EXPECT_GT(right, exchanges * 7 / 10);
  EXPECT_GT(scheduler.counters(0).timeouts, exchanges / 200);
  EXPECT_GT(scheduler.counters(5).corrupt_frames, exchanges / 400);
}

TEST(MixedWireFaults, GiveNoWrongValueIn100000Exchanges) { expect_no_wrong_value(false, 100'000); }
TEST(MixedWireFaults, GiveNoWrongValueBehindAnEchoingAdapter) { expect_no_wrong_value(true, 20'000); }

}  // namespace
}  // namespace penstock
