// Polls a few single registers, and carries out the requests that a test queues for it.
#pragma once

#include <deque>
#include <functional>

#include "poll/scheduler.h"

namespace penstock {

class FakeDevice : public PolledDevice {
 public:
  Endpoint place;
  Duration period = 1s;
  std::vector<uint16_t> registers{0};
  std::deque<Request> commands;
  Repeat repeat = Repeat::allowed;
  Instant expires = kNever;
  int upkeep_left = 0;

  std::vector<Instant> readings;
  std::vector<Outcome> command_outcomes;
  int offline_events = 0;
  /// Counts the poll's exchanges, retries aside.
  unsigned exchange_number = 0;
  std::function<void(uint16_t address, uint16_t value)> on_value;

  void command(Request request) {
    commands.push_back(std::move(request));
    command_channel_->wake();
  }

  [[nodiscard]] const Endpoint& endpoint() const override { return place; }
  [[nodiscard]] Duration interval() const override { return period; }
  [[nodiscard]] Refusal meaning_of(uint8_t code) const override { return code == 6 ? Refusal::busy : Refusal::other; }
  void went_offline(const Fault& /*cause*/) override { ++offline_events; }

  Task<Attempt<Finished>> poll(Channel& channel) override {
    for (const uint16_t address : registers) {
      ++exchange_number;
      const Request read = Request::read(Function::read_holding, address);
      const Outcome outcome = co_await channel.exchange(read);
      if (!outcome && outcome.error().kind != FaultKind::refused) co_return tl::unexpected(outcome.error());
      if (outcome && on_value) on_value(address, outcome->front());
    }
    readings.push_back(channel.now());
    co_return Finished{};
  }

  Task<> serve(JobKind duty, Channel& channel) override {
    if (duty == JobKind::command) command_channel_ = &channel;
    const Request setting = Request::read(Function::read_input, 0);
    for (;;) {
      if (duty == JobKind::command && !commands.empty()) {
        Outcome outcome = co_await channel.exchange(commands.front(), repeat, expires);
        command_outcomes.push_back(std::move(outcome));
        commands.pop_front();
      } else if (duty == JobKind::upkeep && upkeep_left > 0) {
        const Outcome outcome = co_await channel.exchange(setting);
        if (outcome) --upkeep_left;
      } else {
        co_await channel.sleep_until(kNever);
      }
    }
  }

 private:
  Channel* command_channel_ = nullptr;
};

inline std::vector<PolledDevice*> stations_of(std::deque<FakeDevice>& stations) {
  std::vector<PolledDevice*> all;
  all.reserve(stations.size());
  for (FakeDevice& station : stations) all.push_back(&station);
  return all;
}

}  // namespace penstock
