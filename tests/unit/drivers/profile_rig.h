// A profile's driver and its instrument. Outcomes are given as short text.
#pragma once

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <stdexcept>

#include "config/map/load.h"
#include "control/quality/quality_judge.h"
#include "drivers/fake_instrument.h"
#include "drivers/profile/profile_driver.h"

namespace penstock {

class ProfileRig : public FakeInstrument {
 public:
  /// A shipped model's name, or a profile's text without its `model` line.
  explicit ProfileRig(const std::string& source, TemperatureUnit unit = TemperatureUnit::celsius) {
    DeviceConfig device{.temperature_unit = unit};
    for (const auto& model : shipped_profiles()) {
      if (model->name == source) device.model = ModelRef{model};
    }
    if (!device.model) {
      auto model = parse_profile("model: m\n" + source, "p.yaml");
      if (!model) throw std::runtime_error(model.error().front());
      device.model = ModelRef{*model};
    }
    driver = make_profile_driver(device);
  }

  /// The values, each with its reason in brackets; or "fault". `requests` then holds this poll's alone.
  std::string poll() {
    requests.clear();
    auto result = run(driver->poll(channel));
    if (!result) return "fault";
    scan = std::move(*result);
    std::vector<std::string> words;
    const Reading reading = judge_.judge(scan, driver->catalog(), wall(), {});
    for (const Sample& sample : reading.samples) {
      EXPECT_EQ(is_null(sample.value), sample.quality == Quality::bad);
      words.push_back(describe(sample.value, sample.reason));
    }
    return fmt::to_string(fmt::join(words, " "));
  }

  Checked<WritePlan> plan(const std::string& name, const Wanted& wanted) {
    return run(driver->plan_write(channel, name, wanted));
  }

  /// "function:address=words" in hexadecimal, or the error's code.
  std::string write(const std::string& name, Value value, std::optional<int64_t> raw = {}) {
    const auto planned = plan(name, {std::move(value), raw});
    if (!planned) return std::string(to_string(planned.error().code));
    const Request& request = planned->write;
    return fmt::format("{}:{:X}={:04X}", static_cast<int>(request.function), request.start,
                       fmt::join(request.words, " "));
  }

  static std::string describe(const Value& value, const std::string& reason) {
    return (is_null(value) ? "" : to_text(value)) + (reason.empty() ? "" : "[" + reason + "]");
  }

  std::unique_ptr<Driver> driver;
  PollResult scan;

 private:
  QualityJudge judge_;
};

}  // namespace penstock
