#include "water/water_rig.h"

#include <spdlog/spdlog.h>

#include "config/map/load.h"
#include "drivers/models.h"
#include "store/device_state_json.h"

namespace penstock {
namespace {

constexpr Duration kExchangeTime = 20ms;

sim::Request as_heard(const Request& request) {
  sim::Request heard{.function = static_cast<uint8_t>(request.function),
                     .start = request.start,
                     .count = request.count,
                     .values = request.words};
  if (request.function == Function::jenco_page) heard.function = sim::kReadHolding;
  if (request.function == Function::jenco_key) heard.function = sim::kWriteRegister;
  return heard;
}

DeviceMemory through_json(const DeviceMemory& memory) { return device_memory_from_json(to_json(memory)).value(); }

}  // namespace

void Listener::reading(const Reading& reading) {
  last_reading = reading;
  if (on_reading) on_reading(reading);
}

void Listener::alarm(const AlarmReport& report, const DeviceMemory* memory) {
  alarms[report.name] = report;
  if (report.rose_or_fell) rises_and_falls.push_back(report);
  if (memory != nullptr) stored = *memory;
}

void Listener::calibration(const CalibrationRecord& record, const DeviceMemory& memory) {
  calibrations.push_back(record);
  stored = memory;
}

void Listener::result(const CommandResult& result) {
  const auto earlier = results.find(*result.id);
  EXPECT_FALSE(earlier != results.end() && is_final(earlier->second.status)) << "a result after the final one";
  results[*result.id] = result;
  if (on_result) on_result(result);
}

Receipt Listener::remember(const DeviceMemory& memory) {
  stored = memory;
  return std::make_shared<std::atomic<Storing>>(Storing::stored);
}

WaterRig::WaterRig(const std::string& model, const std::string& simulator_keys) {
  static const ModelList models = built_in_models();
  spdlog::set_level(spdlog::level::off);
  config.name = "device";
  config.site = {"plant1", "/dev/ttyUSB0"};
  config.commands = Permission::service;
  const auto shipped = std::ranges::find(models, model, [](const auto& each) { return each->name; });
  if (shipped != models.end()) config.model = {*shipped};
  plant_.lines.push_back({"wire", sim::make_tcp_port(0)});
  sim("device a " + model + " wire address=1 drift=off " + simulator_keys);
  sim("device b " + model + " wire address=2 drift=off " + simulator_keys);
}

void WaterRig::use_profile(const std::string& text) {
  const auto model = parse_profile(text, "own.yaml", {});
  ASSERT_TRUE(model) << model.error().front();
  config.model = {*model};
}

void WaterRig::use_points(const std::string& points) {
  const auto map =
      parse_bus_map(fmt::format("gateway: {{id: g}}\nmqtt: {{url: h}}\nports: [{{name: p, path: /x, devices: "
                                "[{{name: d, model: {}, address: 1, points: {{{}}}}}]}}]",
                                config.model->name, points),
                    "map.yaml", {config.model});
  ASSERT_TRUE(map) << map.error().front();
  config.model = map->ports.front().devices.front().model;
  config.points = map->ports.front().devices.front().points;
}

void WaterRig::add_alarm(const std::string& name, const std::string& point, LimitAlarm::Kind kind, double limit) {
  config.alarms.push_back({.name = name, .point = point, .kind = kind, .limit = limit});
}

void WaterRig::sim(const std::string& command) {
  const auto answer = plant_.execute(fmt::format(fmt::runtime(command), mapped()), clock.now());
  ASSERT_TRUE(answer) << command << ": " << answer.error();
}

sim::Device& WaterRig::instrument(const std::string& name) {
  sim::Device& found = *std::ranges::find(plant_.lines.front().bus.devices, name, &sim::Device::name);
  found.advance(clock.now());
  return found;
}

int WaterRig::holding(int address) {
  return sim::to_signed(instrument(mapped()).instrument->cells(clock.now()).at({sim::Table::holding, address}));
}

size_t WaterRig::writes_to(uint16_t address) const {
  return static_cast<size_t>(std::ranges::count(writes, address, [](const auto& write) { return write.second.start; }));
}

void WaterRig::crash() {
  scheduler_.reset();
  device_.reset();
  gateway_alarms_.reset();
}

void WaterRig::start() {
  crash();
  checked_clock_.emplace(clock, kBuilt);
  gateway_alarms_.emplace(std::vector<std::string>(), *checked_clock_, gateway_out, through_json(gateway_out.stored));
  device_.emplace(config, make_driver(config), *checked_clock_, out, through_json(out.stored),
                  [](int) { return false; });
  scheduler_.emplace(clock, std::vector<PolledDevice*>{&*device_});
}

void WaterRig::stop() {
  const Error reason{ErrorCode::interrupted, "the gateway is stopping"};
  gateway_alarms_->store_time();
  device_->wind_down(reason);
  scheduler_->wind_down();
  run_until([this] { return device_->idle(); }, 1s);
  scheduler_.reset();
  device_->cut_short(reason);
  crash();
}

Outcome WaterRig::exchange(const Endpoint& endpoint, const Request& request) {
  ++exchanges;
  if (intercept) {
    if (auto outcome = intercept(request)) return *outcome;
  }
  for (sim::Device& device : plant_.lines.front().bus.devices) {
    if (!device.on || device.instrument->link.address != endpoint.address) continue;
    device.advance(clock.now());
    const sim::Response response = device.instrument->serve(as_heard(request), clock.now());
    if (response.silent) break;
    if (response.refusal != 0)
      return tl::unexpected(Fault{FaultKind::refused, "exception", response.refusal, Refusal::other, false});
    if (request.changes_instrument()) writes.emplace_back(device.name, request);
    return response.data;
  }
  return tl::unexpected(Fault{FaultKind::timeout, "no reply"});
}

void WaterRig::take_turn(Instant end) {
  if (!is_up()) return clock.advance_to(end);
  if (clock.now() >= next_tick_) {
    gateway_alarms_->keep_time();
    next_tick_ = clock.now() + 1s;
  }
  const auto turn = scheduler_->next();
  if (on_turn) on_turn();
  if (!turn) return clock.advance_to(std::min(end, scheduler_->wake_at()));
  Outcome outcome = exchange(turn->endpoint, *turn->request);
  clock.instant += !outcome && outcome.error().kind == FaultKind::timeout ? turn->endpoint.timeout : kExchangeTime;
  scheduler_->complete(std::move(outcome), 5ms);
}

void WaterRig::run_for(Duration duration) {
  for (const Instant end = clock.now() + duration; clock.now() < end;) take_turn(end);
}

bool WaterRig::run_until(const std::function<bool()>& condition, Duration limit) {
  // In short steps, so that the time does not run on past the moment at which it came true.
  for (const Instant end = clock.now() + limit; !condition() && clock.now() < end;) take_turn(clock.now() + 250ms);
  return condition();
}

std::string WaterRig::send(Command command) {
  const std::string id = command.id = std::to_string(++commands_);
  command.deadline = clock.now() + 10s;
  if (command.action == Action::run) run_id_ = id;
  device_->submit(std::move(command));
  return id;
}

std::string WaterRig::send(Action action, const std::string& name, const Arguments& arguments) {
  return send({.action = action, .name = name, .arguments = arguments});
}

const CommandResult& WaterRig::follow(const std::string& id) {
  EXPECT_TRUE(run_until([&] { return out.results.contains(id) && out.results.at(id).status != Status::running; }));
  return out.results[id];
}

const CommandResult& WaterRig::set(const std::string& name, const Value& value) {
  return follow(send({.action = Action::set, .name = name, .wanted = {value, {}}}));
}

const CommandResult& WaterRig::run(const std::string& procedure, const Arguments& arguments) {
  return follow(send(Action::run, procedure, arguments));
}

const CommandResult& WaterRig::go_on(const Arguments& arguments) {
  if (!is_final(out.results.at(run_id_).status)) out.results.erase(run_id_);
  send(Action::resume, "", arguments);
  return follow(run_id_);
}

const CommandResult& WaterRig::go_through(const std::vector<std::string>& at_each_step) {
  for (const std::string& command : at_each_step) {
    EXPECT_EQ(out.results.at(run_id_).status, Status::waiting) << message_of(out.results.at(run_id_));
    run_for(config.interval * 2);
    sim(command);
    go_on();
  }
  return out.results.at(run_id_);
}

const CommandResult& WaterRig::field_calibrate(const std::string& point, double reference, Arguments more) {
  more["point"] = {point};
  more["reference"] = {reference};
  return run("field_calibrate", more);
}

void WaterRig::acknowledge_clock() {
  gateway_alarms_->submit({.id = std::to_string(++commands_), .action = Action::acknowledge, .name = "clock_unset"});
}

const Sample& WaterRig::next(const std::string& point) {
  // The first may have been read before whatever the test has just done.
  for (int polls = 0; polls < 2; ++polls) {
    out.last_reading = {};
    EXPECT_TRUE(run_until([this] { return out.last_reading.catalog != nullptr; }));
  }
  return *out.last_reading.find(point);
}

}  // namespace penstock
