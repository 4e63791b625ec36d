// Runs a driver's tasks against an image of registers, on simulated time.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <vector>

#include "model/channel.h"
#include "model/task.h"

namespace penstock {

class FakeInstrument : public Clock {
 public:
  using Table = std::map<uint16_t, uint16_t>;

  /// A request for an address that is missing here is refused with exception 02.
  Table coils, discrete_inputs, holding, input;
  /// Sees each request first. It may change the image, or give the outcome itself.
  std::function<std::optional<Outcome>(const Request&)> intercept;
  std::vector<Request> requests;
  Duration elapsed{};
  Duration exchange_time = 10ms;
  Channel channel{*this};

  [[nodiscard]] Instant now() const override { return Instant{1h} + elapsed; }
  [[nodiscard]] WallTime wall() const override { return WallTime{24h * 20000} + elapsed; }

  static void put(Table& table, uint16_t start, const Words& words) {
    for (const uint16_t word : words) table[start++] = word;
  }
  static Outcome silence() { return tl::unexpected(Fault{.kind = FaultKind::timeout, .detail = "no reply"}); }
  static Outcome exception(uint8_t code, Refusal refusal) {
    return tl::unexpected(Fault{FaultKind::refused, "exception", code, refusal, false});
  }

  /// `task` must have been made with `channel`.
  template <class T>
  T run(Task<T> task) {
    task.start();
    while (!task.done()) {
      if (const Request* request = channel.request()) {
        requests.push_back(*request);
        elapsed += exchange_time;
        channel.answer(serve(requests.back()));
      } else {
        if (channel.wake_at() > now()) elapsed += channel.wake_at() - now();
        channel.resume();
      }
    }
    return std::move(task.result());
  }

  Outcome serve(const Request& request) {
    if (intercept) {
      if (auto outcome = intercept(request)) return *outcome;
    }
    Table& table = table_for(request.function);
    Words words;
    for (uint16_t i = 0; i < request.count; ++i) {
      const auto found = table.find(static_cast<uint16_t>(request.start + i));
      if (found == table.end()) return exception(0x02, Refusal::unsupported);
      words.push_back(found->second);
    }
    if (request.words.empty()) return words;
    put(table, request.start, request.words);
    return Words{};
  }

 private:
  Table& table_for(Function function) {
    switch (function) {
      case Function::read_coils:
      case Function::write_coil:
      case Function::write_coils: return coils;
      case Function::read_discrete_inputs: return discrete_inputs;
      case Function::read_input: return input;
      default: return holding;
    }
  }
};

}  // namespace penstock
