#include "cli/read.h"

#include <fmt/format.h>

#include <thread>

#include "cli/payload/payload_text.h"
#include "config/map/find_device.h"
#include "control/quality/quality_judge.h"
#include "control/shown_points.h"
#include "drivers/interface/step_request.h"
#include "drivers/models.h"
#include "drivers/profile/starter.h"
#include "messages/payloads.h"
#include "model/text.h"
#include "poll/scheduler.h"
#include "protocol/bus.h"
#include "scan/likely_mistakes.h"
#include "terminal/terminal.h"

namespace penstock::cli {
namespace {

/// Shinko's "keypad in use". Its driver then leaves the keypad flag set, for the gateway to see.
constexpr uint8_t kWriteTurnedDown = 0x12;

/// The request went out and nothing sound came back, so other settings are worth a try.
bool is_silence(const Fault& fault) {
  // No setting of a device brings an echo that the adapter lacks.
  if (fault.detail == kMissingEcho) return false;
  return fault.kind == FaultKind::timeout || fault.kind == FaultKind::corrupt ||
         (fault.kind == FaultKind::port_down && fault.may_have_acted);
}

/// A device that is polled once.
class SinglePoll final : public PolledDevice {
 public:
  SinglePoll(const DeviceConfig& device, bool starts)
      : config(device), may_write(starts && has_start()), driver_(make_driver(device)) {}

  [[nodiscard]] const Endpoint& endpoint() const override { return config.endpoint; }
  [[nodiscard]] Duration interval() const override { return 24h; }
  [[nodiscard]] Refusal meaning_of(uint8_t code) const override { return driver_->meaning_of(code); }
  void went_offline(const Fault& cause) override { fail(cause.detail); }

  Task<Attempt<Finished>> poll(Channel& channel) override {
    Attempt<PollResult> polled = co_await driver_->poll(channel);
    // A start that is under way asks for the poll that will have its values.
    for (Instant due = channel.take_poll_asked_for(); polled && due != kNever; due = channel.take_poll_asked_for()) {
      co_await wait_out(channel, due - channel.now());
      polled = co_await driver_->poll(channel);
    }
    if (!polled) {
      fail(polled.error().detail);
      is_silent = is_silence(polled.error());
      co_return tl::unexpected(polled.error());
    }
    accept(*polled);
    co_return Finished{};
  }

  Task<> serve(JobKind /*kind*/, Channel& channel) override {
    for (;;) co_await channel.sleep_until(kNever);
  }

  void fail(const std::string& why) {
    const auto catalog = driver_->catalog();
    reading = ShownPoints().of(
        {system_clock().wall(), catalog, std::vector(catalog->points.size(), Sample::bad("no_response"))});
    problem = why;
  }
  [[nodiscard]] bool done() const { return reading.catalog != nullptr; }
  [[nodiscard]] bool is_at(const Endpoint& place) const {
    return endpoint().address == place.address && endpoint().protocol == place.protocol;
  }

  const DeviceConfig& config;
  const bool may_write;
  Reading reading;
  /// Empty when it was read.
  std::string problem;
  bool answered = false;
  bool is_silent = false;
  bool was_busy = false;
  bool heard_garbled = false;
  std::string advice;
  Counters counters;

 private:
  [[nodiscard]] bool has_start() const { return config.model->profile && config.model->profile->start; }

  void accept(const PollResult& polled) {
    reading = ShownPoints().of(
        QualityJudge().judge(polled, driver_->catalog(), polled.ts.value_or(system_clock().wall()), {}));
    answered = true;
    const auto is_unread = [](const Sample& sample) {
      return sample.reason == "refused" || sample.reason == "scale_unknown";
    };
    if (std::ranges::all_of(reading.samples, is_unread))
      problem = "it answers, but gives no reading; check that the model is right for this address";
    if (polled.samples.front().reason == kStarting)
      problem = "it misses a request after each start, as if it lost its power; check its supply and the line";
    if (polled.samples.front().reason == kNotStarted)
      problem =
          may_write ? "it refuses the start of its model" : "it has to be told to measure; add --start to send that";
  }

  std::unique_ptr<Driver> driver_;
};

Tracer frame_printer(const std::string& port, Instant start) {
  return [port, start](const TraceEvent& event) {
    const std::string bytes = fmt::format("{:02X}", fmt::join(event.bytes, " "));
    tell(fmt::format("{:8.1f}ms {} {} {}", to_seconds(event.at - start) * 1000, port,
                     event.direction == TraceEvent::Direction::sent ? ">" : "<",
                     join_words({bytes, printable(event.meaning)}, "  ")));
  };
}

/// The counters do not tell these refusals from those that are never retried.
void note_refusal(std::deque<SinglePoll>& devices, const Endpoint& from, const Outcome& outcome) {
  if (outcome || outcome.error().kind != FaultKind::refused) return;
  for (SinglePoll& device : devices) {
    if (!device.is_at(from)) continue;
    const Refusal meaning = device.meaning_of(outcome.error().code);
    device.was_busy |= meaning == Refusal::busy;
    device.heard_garbled |= meaning == Refusal::garbled;
  }
}

void poll_port(const PortConfig& port, std::deque<SinglePoll>& devices, const Tracer& tracer) {
  Bus bus(port.line, endpoints_of(port), tracer);
  if (!bus.line.ensure_open()) {
    for (SinglePoll& device : devices) device.fail(bus.line.open_problem());
    return;
  }
  std::vector<PolledDevice*> polled_devices;
  polled_devices.reserve(devices.size());
  for (SinglePoll& device : devices) polled_devices.push_back(&device);
  Scheduler scheduler(system_clock(), polled_devices);
  const auto may_write = [&devices](const Endpoint& to) {
    return std::ranges::any_of(devices,
                               [&to](const SinglePoll& device) { return device.may_write && device.is_at(to); });
  };
  for (;;) {
    const auto turn = scheduler.next();
    if (!turn && std::ranges::all_of(devices, &SinglePoll::done)) break;
    if (!turn) {
      bus.line.idle(scheduler.wake_at());
    } else if (turn->request->changes_instrument() && !may_write(turn->endpoint)) {
      const Fault unsent{.kind = FaultKind::refused, .code = kWriteTurnedDown, .may_have_acted = false};
      scheduler.complete(tl::unexpected(unsent), 0s);
    } else {
      TimedOutcome exchange = bus.master.exchange(turn->endpoint, *turn->request);
      note_refusal(devices, turn->endpoint, exchange.outcome);
      scheduler.complete(std::move(exchange.outcome), exchange.reply_time);
    }
  }
  for (size_t index = 0; index < devices.size(); ++index) devices[index].counters = scheduler.counters(index);
  // Whoever opens the port next knows nothing of replies that are still owed.
  while (bus.line.now() < scheduler.quiet_at()) bus.line.idle(scheduler.quiet_at());
}

void read_port(const PortConfig& port, std::deque<SinglePoll>& devices, const Tracer& tracer) {
  poll_port(port, devices, tracer);
  MistakeFinder finder(port, tracer);
  for (SinglePoll& device : devices) {
    if (!device.is_silent) continue;
    if (is_screen(stderr))
      tell(fmt::format("{} is silent; trying other settings, with reads alone", device.config.name));
    device.advice = finder.advice_for(device.config);
  }
}

void add_reading_rows(Table& table, const SinglePoll& device) {
  if (!device.answered) return table.rows.push_back({device.config.name, {"no reading", Tone::red}});
  for (size_t index = 0; index < device.reading.samples.size(); ++index) {
    const PointInfo& point = device.reading.catalog->points[index];
    const Sample& sample = device.reading.samples[index];
    const Tone tone = sample.quality == Quality::good  ? Tone::green
                      : sample.quality == Quality::bad ? Tone::red
                                                       : Tone::yellow;
    table.rows.push_back({device.config.name,
                          point.name,
                          is_null(sample.value) ? "-" : to_text(sample.value),
                          point.unit,
                          {join_words({std::string(to_string(sample.quality)), sample.reason}, ": "), tone}});
  }
}

std::string name_and_place(const DeviceConfig& device) {
  const Endpoint& endpoint = device.endpoint;
  return fmt::format("{} ({} address {}{})", device.name, to_string(endpoint.protocol), endpoint.address,
                     traits_of(endpoint.protocol).serial ? ", " + to_string(endpoint.serial) : "");
}

std::string retries_text(const SinglePoll& device) {
  const Counters& counters = device.counters;
  std::string needed = fmt::format("it needed {} {}", counters.retries, counters.retries == 1 ? "retry" : "retries");
  if (device.was_busy) needed += ", as it said that it was busy";
  const std::string faults =
      join_words({counters.timeouts > 0 ? count_of(counters.timeouts, "time-out") : "",
                  counters.corrupt_frames > 0 ? count_of(counters.corrupt_frames, "corrupt frame") : "",
                  device.heard_garbled ? "a request that reached it garbled" : ""},
                 " and ");
  if (faults.empty()) return needed;
  return fmt::format("{}, {}after {}; if that recurs, check the wiring, the termination and the timeout", needed,
                     device.was_busy ? "and " : "", faults);
}

ExitStatus report_readings(const std::deque<std::deque<SinglePoll>>& ports, bool json) {
  Table table{{"Device", "Point", ">Value", "Unit", "Quality"}};
  std::vector<std::string> warnings;
  std::vector<std::string> problems;
  for (const auto& devices : ports) {
    for (const SinglePoll& device : devices) {
      if (json) say(printable_json(payload::reading(device.config.name, {0, 1}, device.reading)));
      add_reading_rows(table, device);
      if (device.answered && device.counters.retries > 0)
        warnings.push_back(fmt::format("{}: {}", name_and_place(device.config), retries_text(device)));
      if (device.problem.empty()) continue;
      problems.push_back(fmt::format("{}: {}", name_and_place(device.config), device.problem));
      if (!device.advice.empty()) problems.push_back(fmt::format("{}: {}", device.config.name, device.advice));
    }
  }
  if (!json) table.print();
  for (const std::string& warning : warnings) complain(warning);
  for (const std::string& problem : problems) complain(problem);
  return problems.empty() ? ExitStatus::success : ExitStatus::failure;
}

}  // namespace

ExitStatus read_once(const BusMap& map, const ReadOptions& options) {
  for (const std::string& name : options.devices) {
    if (const auto device = find_device(map, name); !device) {
      complain(device.error());
      return ExitStatus::bad_input;
    }
  }
  const Instant start = system_clock().now();
  std::deque<std::deque<SinglePoll>> ports;
  std::vector<std::jthread> threads;
  for (const PortConfig& port : map.ports) {
    auto& devices = ports.emplace_back();
    for (const DeviceConfig& device : port.devices) {
      if (options.devices.empty() || std::ranges::count(options.devices, device.name) > 0)
        devices.emplace_back(device, options.start);
    }
    if (devices.empty()) continue;
    threads.emplace_back(read_port, std::cref(port), std::ref(devices),
                         options.trace ? frame_printer(port.name, start) : Tracer());
  }
  threads.clear();
  return report_readings(ports, options.json);
}

}  // namespace penstock::cli
