// One line on simulated time, with no terminal behind it. Its device is named `d`.
#pragma once

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <sstream>

#include "sim/plant.h"

namespace penstock::sim {

class SimBench : public testing::Test {
 protected:
  SimBench() {
    plant.lines.push_back({"wire", make_tcp_port(0)});
    bus().paced = false;
  }

  Bus& bus() { return plant.lines.front().bus; }
  Device& device() { return bus().devices.front(); }

  void ctl(const std::string& command) {
    const auto answer = plant.execute(command, now);
    ASSERT_TRUE(answer) << answer.error();
  }
  std::string error_of(const std::string& command) {
    const auto answer = plant.execute(command, now);
    return answer ? "" : answer.error();
  }

  /// What comes back in the time given.
  std::string wait(Span span) {
    now += span;
    const Bytes bytes = bus().transmit(now);
    return {bytes.begin(), bytes.end()};
  }

  std::string text(const std::string& request) {
    bus().receive({request.begin(), request.end()}, baud, now);
    return wait(0s);
  }

  std::string hex(const std::string& request) {
    std::istringstream digits(request);
    std::string bytes;
    for (int byte = 0; digits >> std::hex >> byte;) bytes += static_cast<char>(byte);
    return to_hex(text(bytes));
  }

  static std::string to_hex(const std::string& bytes) {
    std::string result;
    for (const char c : bytes) result += fmt::format("{}{:02X}", result.empty() ? "" : " ", static_cast<uint8_t>(c));
    return result;
  }

  Response serve(const Request& request) {
    device().advance(now);
    return device().instrument->serve(request, now);
  }
  /// Gives the exception code, or 0.
  int write(int address, int value) {
    return serve({.function = kWriteRegister, .start = address, .count = 1, .values = {static_cast<uint16_t>(value)}})
        .refusal;
  }
  int read(int address, uint8_t function = kReadHolding) {
    return serve({.function = function, .start = address, .count = 1}).data.at(0);
  }
  int read_refusal(int address, int count = 1, uint8_t function = kReadHolding) {
    return serve({.function = function, .start = address, .count = count}).refusal;
  }

  Plant plant{"", false};
  Time now = Time(1h);
  int baud = 9600;
};

}  // namespace penstock::sim
