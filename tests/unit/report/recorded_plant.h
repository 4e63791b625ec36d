// A recorder and its file on a simulated clock, in a zone with summer time.
#pragma once

#include <gtest/gtest.h>

#include <cstdlib>

#include "record/record_writer.h"
#include "record/recorder.h"
#include "report/figures.h"

namespace penstock {

inline WallTime utc(std::string_view text) { return parse_time(text).value_or(WallTime()); }

class RecordedPlant : public testing::Test {
 public:
  RecordedPlant(const RecordedPlant&) = delete;
  RecordedPlant& operator=(const RecordedPlant&) = delete;

 protected:
  struct BoxClock final : Clock {
    Instant steady;
    WallTime time = utc("2026-10-20T00:00:00Z");
    bool right = true;
    [[nodiscard]] Instant now() const override { return steady; }
    [[nodiscard]] WallTime wall() const override { return time; }
    [[nodiscard]] bool is_set() const override { return right; }
  };

  RecordedPlant() {
    ::setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3", 1);  // NOLINT(concurrency-mt-unsafe)
    std::string pattern = std::filesystem::temp_directory_path() / "penstock-XXXXXX";
    map.state_dir = ::mkdtemp(pattern.data());
    map.gateway_id = "plant";
    map.record.emplace();
  }
  ~RecordedPlant() override { std::filesystem::remove_all(map.state_dir); }

  void start() {
    recorder = std::make_unique<Recorder>(clock, ++run, settings.period);
    writer = std::make_unique<RecordWriter>(map.state_dir);
  }
  std::string write() { return writer->write(recorder->take(), settings); }
  void stop() {
    recorder->forget_unless({});
    EXPECT_EQ(write(), "");
  }
  void pass(Duration time) {
    clock.steady += time;
    clock.time += time;
  }
  void poll(Sample sample) {
    recorder->polled("outlet", {{clock.time, catalog, {std::move(sample)}}, interval, bounds});
    pass(interval);
  }
  void hold(double value, Duration length) {
    for (; length > 0s; length -= interval) poll(Sample::good(value));
  }
  [[nodiscard]] Figures figures(const Period& range) const {
    RecordReader record(map.state_dir);
    return gather_figures(record, Plant(map), range, [](const Series&) { return true; }, 100);
  }
  [[nodiscard]] std::filesystem::path file() const { return map.state_dir / "record.db"; }

  BusMap map;
  RecordSettings settings;
  BoxClock clock;
  uint64_t run = 0;
  Duration interval = 10s;
  std::vector<Bound> bounds{{"low", "chlorine", Bound::Side::below, 0.2}};
  std::shared_ptr<const Catalog> catalog = std::make_shared<const Catalog>(Catalog{.points = {{"chlorine", "mg/L"}}});
  std::unique_ptr<Recorder> recorder;
  std::unique_ptr<RecordWriter> writer;
};

}  // namespace penstock
