// Fills a record as a gateway would, on a simulated clock: pH meters with four points, an alarm and some outages.
// Usage: penstock-long-record STATE_DIR METERS DAYS SECONDS_BETWEEN_POLLS MINUTES_BETWEEN_WRITES
#include <fmt/format.h>

#include <numbers>
#include <random>

#include "record/record_writer.h"
#include "record/recorder.h"

namespace penstock {
namespace {

struct SteppedClock final : Clock {
  WallTime time;
  [[nodiscard]] Instant now() const override { return Instant(time.time_since_epoch()); }
  [[nodiscard]] WallTime wall() const override { return time; }
};

/// With all the digits of a float, as a Twinno meter gives them. Those take the most room.
Sample as_float(double value) { return Sample::good(std::stod(fmt::to_string(static_cast<float>(value)))); }

class Meters {
 public:
  /// Nothing while it is out.
  std::optional<Reading> read(int meter, WallTime time) {
    const double days = to_seconds(time.time_since_epoch()) / to_seconds(24h) + meter * 1.37;
    if (std::fmod(days, 23) < 0.2) return std::nullopt;
    const double daily = std::sin(days * 2 * std::numbers::pi);
    const double upset = 1.3 * std::exp(-std::pow((std::fmod(days, 9) - 4) * 12, 2));
    const double ph = 7.4 + 0.2 * daily + 0.15 * std::sin(days / 2) + upset + noise_(random_);
    const double temperature = 14 + 6 * std::sin(days / 58) + daily + noise_(random_);
    return Reading{time,
                   catalog_,
                   {as_float(ph), as_float(temperature), as_float((7 - ph) * 57), as_float(100 + temperature * 0.39)}};
  }

 private:
  std::shared_ptr<const Catalog> catalog_ = std::make_shared<const Catalog>(Catalog{
      .points = {{"ph", "pH"}, {"temperature", "degC"}, {"electrode_signal", "mV"}, {"temperature_signal", "mV"}}});
  std::minstd_rand random_{1};
  std::uniform_real_distribution<double> noise_{-0.04, 0.04};
};

int fill(const std::filesystem::path& state_dir, int meter_count, Duration length, Duration interval,
         Duration write_every) {
  const WallTime end = system_clock().wall();
  SteppedClock clock;
  clock.time = end - length;
  const RecordSettings settings{.max_bytes = uint64_t{8} << 30U};
  const std::vector<Bound> bounds{{"ph_high", "ph", Bound::Side::above, 8.5, 0.1},
                                  {"ph_low", "ph", Bound::Side::below, 6.5, 0.1}};
  Recorder recorder(clock, 1, settings.period);
  RecordWriter writer(state_dir);
  Meters meters;
  for (WallTime next_write = clock.time; clock.time < end; clock.time += interval) {
    for (int meter = 1; meter <= meter_count; ++meter) {
      const std::string name = fmt::format("meter{}", meter);
      const auto reading = meters.read(meter, clock.time);
      reading ? recorder.polled(name, {*reading, interval, bounds}) : recorder.poll_failed(name);
    }
    if (clock.time < next_write && clock.time + interval < end) continue;
    next_write += write_every;
    if (const std::string problem = writer.write(recorder.take(), settings); !problem.empty())
      throw std::runtime_error(problem);
  }
  return 0;
}

}  // namespace
}  // namespace penstock

int main(int argc, char** argv) {
  try {
    if (argc != 6)
      throw std::invalid_argument("give STATE_DIR METERS DAYS SECONDS_BETWEEN_POLLS MINUTES_BETWEEN_WRITES");
    return penstock::fill(argv[1], std::stoi(argv[2]), std::chrono::days(std::stoi(argv[3])),
                          std::chrono::seconds(std::stoi(argv[4])), std::chrono::minutes(std::stoi(argv[5])));
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
