#include <random>

#include "control/device_rig.h"

namespace penstock {
namespace {

/// A GL sensor that calibrates, behind a line that loses, delays and misreports.
class FlakySensor {
 public:
  FlakySensor(FakeInstrument& image, unsigned seed) : image_(image), random_(seed) {
    for (uint16_t address = 0x14; address < 0x50; ++address) image.holding[address] = 0;
    FakeInstrument::put(image.input, 0, {100, 0x020E, 100, 0x020E, 0, 0x0200, 0, 0, 250, 0x010B});
    FakeInstrument::put(image.holding, 0x1B, {0x020E, 1000, 0, 1, 3, 1});
    image.holding[0x40] = 0x10;
    image.intercept = [this](const Request& request) { return serve(request); };
  }

  unsigned fault_percent = 0;
  bool absent = false;
  std::vector<Request> writes_heard;
  std::vector<uint16_t> standards_calibrated;

 private:
  bool strikes() { return random_() % 100 < fault_percent; }

  std::optional<Outcome> serve(const Request& request) {
    catch_up();
    if (absent || strikes()) return FakeInstrument::silence();
    if (strikes()) return FakeInstrument::exception(static_cast<uint8_t>(4 + random_() % 2), Refusal::other);
    if (!request.changes_instrument()) return std::nullopt;
    writes_heard.push_back(request);
    if (strikes()) return Words{};
    if (strikes()) return tl::unexpected(Fault{FaultKind::wrong_ack});
    pending_.emplace(image_.now() + (strikes() ? 300ms : 0ms), request);
    catch_up();
    return strikes() ? FakeInstrument::silence() : Words{};
  }

  void catch_up() {
    auto& holding = image_.holding;
    for (; !pending_.empty() && pending_.begin()->first <= image_.now(); pending_.erase(pending_.begin())) {
      const Request& write = pending_.begin()->second;
      holding[write.start] = write.words[0];
      if (write.start == 0x43) {
        standard_ = write.words[0];
        done_at_ = image_.now() + 200ms * (random_() % 40);
        holding[0x43] = 1;
        holding[0x40] = 0x60;
      } else if (write.start == 0x40 && std::exchange(done_at_, kNever) != kNever) {
        holding[0x43] = 2;
      }
    }
    if (image_.now() < done_at_) return;
    done_at_ = kNever;
    holding[0x40] = 0x10;
    holding[0x43] = strikes() ? 3 : 0;
    if (holding[0x43] != 0) return;
    holding[0x19] = 2;
    standards_calibrated.push_back(standard_);
  }

  FakeInstrument& image_;
  std::mt19937 random_;
  std::multimap<Instant, Request> pending_;
  Instant done_at_ = kNever;
  uint16_t standard_ = 0;
};

/// Each set and each calibration carries a number of its own, by which its effect is known.
class Trial {
 public:
  explicit Trial(unsigned seed) : random_(seed), sensor_(rig_.instrument, seed) {
    rig_.config.max_writes_per_hour = 1000;
    rig_.config.operator_timeout = 30s;
    rig_.out.on_result = [this](const CommandResult& result) { judge(result); };
    rig_.start();
    sensor_.fault_percent = seed % 5 * 5;
  }

  void act() {
    const auto number = static_cast<uint16_t>(10 + asked_.size());
    switch (random_() % 12) {
      case 0:
      case 1:
      case 2: ask(Action::set, number, "compensation_ph", number / 100.0); break;
      case 3: ask(Action::run, number, "calibrate_slope", {}, {{"standard", {number / 100.0}}}); break;
      case 4: ask(Action::get, 0); break;
      case 5: ask(random_() % 3 == 0 ? Action::abort : Action::get, 0); break;
      case 6: sensor_.absent = random_() % 8 == 0; break;
      case 7:
        if (random_() % 4 == 0) stop_and_start();
        break;
      default: ask(Action::resume, 0);
    }
    rig_.run_for(10ms * (random_() % 2 == 0 ? random_() % 10 : random_() % 800));
  }

  void settle(std::map<Status, int>& totals) {
    sensor_.fault_percent = 0;
    sensor_.absent = false;
    rig_.run_for(5min);
    ask(Action::acknowledge, 0, "calibration_unfinished");
    rig_.run_for(2s);
    for (const auto& [id, asked] : asked_) {
      ASSERT_EQ(asked.finals.size(), 1) << "command " << id;
      if (asked.number == 0) continue;
      ++totals[asked.finals[0]];
      const auto heard = std::ranges::count(
          sensor_.writes_heard,
          Request::write(Function::write_register, asked.action == Action::set ? 0x24 : 0x43, {asked.number}));
      if (asked.finals[0] == Status::rejected) {
        EXPECT_EQ(heard, 0) << "command " << id;
      }
      if (asked.action == Action::run) {
        EXPECT_LE(heard, 1) << "command " << id;
      }
    }
    EXPECT_EQ(rig_.instrument.holding[0x40], 0x10);
    EXPECT_FALSE(rig_.out.stored.unfinished);
    EXPECT_EQ(rig_.sample("free_chlorine").quality, Quality::good);
  }

 private:
  struct Asked {
    Action action;
    uint16_t number;
    std::vector<Status> finals;
  };

  void ask(Action action, uint16_t number, std::string name = {}, Value value = {}, Arguments arguments = {}) {
    asked_[std::to_string(asked_.size() + 1)] = {action, number, {}};
    rig_.submit(action, std::move(name), std::move(value), std::move(arguments));
  }

  void judge(const CommandResult& result) {
    Asked& asked = asked_.at(*result.id);
    EXPECT_TRUE(asked.finals.empty()) << "a result after the final one of " << *result.id;
    if (!is_final(result.status)) return;
    asked.finals.push_back(result.status);
    EXPECT_EQ(result.error.has_value(), result.status != Status::done);
    const bool done = result.status == Status::done;
    if (asked.action == Action::set && (done || result.status == Status::failed)) {
      EXPECT_EQ(rig_.instrument.holding[0x24] == asked.number, done) << "command " << *result.id;
    }
    if (asked.action == Action::run && done) {
      EXPECT_THAT(sensor_.standards_calibrated, testing::Contains(asked.number));
    }
    if (asked.action == Action::abort && done) {
      EXPECT_EQ(rig_.instrument.holding[0x40], 0x10) << "command " << *result.id;
    }
  }

  void stop_and_start() {
    const Error reason{ErrorCode::interrupted, "stopping"};
    rig_.device->wind_down(reason);
    rig_.scheduler->wind_down();
    rig_.run_for(10ms * (random_() % 100));
    rig_.scheduler.reset();
    rig_.device->cut_short(reason);
    rig_.instrument.elapsed += 2s;
    rig_.start();
  }

  std::mt19937 random_;
  DeviceRig rig_{"gl-fcl1210"};
  FlakySensor sensor_;
  std::map<std::string, Asked> asked_;
};

TEST(Commands, GetOneFinalResultAndDoneIsTrueWhateverTheFaults) {
  std::map<Status, int> totals;
  for (unsigned seed = 0; seed < 100 && !HasFailure(); ++seed) {
    SCOPED_TRACE(seed);
    Trial trial(seed);
    for (int step = 0; step < 150; ++step) trial.act();
    trial.settle(totals);
  }
  for (const Status status : {Status::done, Status::rejected, Status::failed, Status::aborted, Status::unknown}) {
    EXPECT_GT(totals[status], 10) << to_string(status);
  }
}

TEST(Commands, AnOperatorWhoDoesNotReturnEndsTheProcedureAfterFifteenMinutes) {
  DeviceRig rig("gl-fcl1210");
  const FlakySensor sensor(rig.instrument, 1);
  rig.start();
  const std::string id = rig.submit(Action::run, "calibrate_slope", {}, {{"standard", {5.0}}});
  rig.run_for(899s);
  EXPECT_EQ(rig.status_of(id), Status::waiting);
  EXPECT_EQ(rig.sample("free_chlorine").reason, "calibrating");
  rig.run_for(3s);
  EXPECT_EQ(rig.status_of(id), Status::aborted);
  EXPECT_EQ(rig.sample("free_chlorine").reason, "calibration_unfinished");
}

TEST(Commands, NoModeIsEnteredThatARestartCouldForget) {
  DeviceRig rig("gl-fcl1210");
  FlakySensor sensor(rig.instrument, 1);
  rig.start();
  rig.out.disk_works = false;
  const std::string id = rig.submit(Action::run, "factory_reset");
  rig.run_for(5s);
  EXPECT_EQ(rig.status_of(id), Status::rejected);
  EXPECT_TRUE(sensor.writes_heard.empty());
}

TEST(Commands, AStopCleansUpWithoutWaitingOutALateReply) {
  DeviceRig rig("gl-fcl1210");
  FlakySensor sensor(rig.instrument, 1);
  rig.config.endpoint.timeout = 2s;
  rig.start();
  rig.submit(Action::run, "calibrate_slope", {}, {{"standard", {5.0}}});
  rig.run_for(2s);
  rig.submit(Action::resume);
  while (sensor.writes_heard.empty()) rig.run_for(1ms);
  sensor.absent = true;
  rig.run_for(300ms);
  sensor.absent = false;
  rig.device->wind_down({ErrorCode::interrupted, "stopping"});
  rig.scheduler->wind_down();
  rig.run_for(600ms);
  EXPECT_THAT(sensor.writes_heard, testing::Contains(Request::write(Function::write_register, 0x40, {0x10})));
}

TEST(Commands, AWriteThatIsAcceptedWithAnExceptionIsReadBack) {
  DeviceRig rig("shinko-feb-102-ph");
  rig.instrument.holding = {{0x65, 1}, {0x80, 0}, {0x81, 0}, {0x91, 0}, {0x200, 0}};
  rig.instrument.intercept = [&rig](const Request& request) -> std::optional<Outcome> {
    if (request.words.empty()) return std::nullopt;
    if (request.words[0] == 5) rig.instrument.holding[request.start] = 5;
    return FakeInstrument::exception(static_cast<uint8_t>(request.words[0]), Refusal::other);
  };
  rig.start();
  const std::string stored = rig.submit(Action::set, "user_save_area_1", int64_t{5});
  const std::string not_stored = rig.submit(Action::set, "user_save_area_1", int64_t{4});
  rig.run_for(5s);
  EXPECT_EQ(rig.status_of(stored), Status::done);
  EXPECT_EQ(rig.status_of(not_stored), Status::failed);
}

TEST(Commands, TheWriteBudgetIsForAnyHour) {
  DeviceRig rig("gl-fcl1210");
  FlakySensor sensor(rig.instrument, 1);
  rig.config.max_writes_per_hour = 2;
  rig.start();
  std::vector<std::optional<Status>> statuses;
  for (int write = 0; write < 5; ++write) {
    const std::string id = rig.submit(Action::set, "compensation_ph", 7.0 + write);
    rig.run_for(25min);
    statuses.push_back(rig.status_of(id));
  }
  EXPECT_THAT(statuses, testing::ElementsAre(Status::done, Status::done, Status::rejected, Status::done, Status::done));
}

TEST(Commands, PhBuffersAreTakenAtTheirTemperature) {
  DeviceRig rig("twinno-t6000-ph");
  rig.show(7);
  rig.start();
  const std::string id =
      rig.submit(Action::run, "calibrate_ph", {}, {{"buffers", {std::string("usa")}}, {"points", {int64_t{3}}}});
  for (const float shown : {7.2F, 10.2F, 4.3F, 7.2F}) {
    rig.run_for(10s);
    rig.show(shown, 12.5);
    rig.submit(Action::resume);
  }
  rig.run_for(2s);
  EXPECT_EQ(rig.status_of(id), Status::done);
  EXPECT_THAT(rig.out.calibrations.at(0).standards, testing::ElementsAre(7.05, 10.15, 4.0));
  EXPECT_EQ(rig.sample("ph").value, Value(7.05));
}

}  // namespace
}  // namespace penstock
