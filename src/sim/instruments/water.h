// The truth of the water, and the sensor that stands between it and the instrument.
#pragma once

#include <map>

#include "sim/basics/options.h"

namespace penstock::sim {

/// Gives `pivot + (solution - pivot) * slope + offset`, after a first-order lag. A new one is ideal.
struct Sensor {
  double slope = 1;
  double offset = 0;
  /// The share of its slope that it loses in a day.
  double ageing = 0;
  Span lag{};

  void bind(Options& options);
};

/// A process whose quantities each swing slowly around a centre until they are pinned.
class Water {
 public:
  void add(const std::string& name, double centre, double swing);
  /// A quantity that is measured through `sensor`. A change of slope leaves `pivot` where it is.
  void add_sensed(const std::string& name, double centre, double swing, double pivot = 0);
  /// A quantity that the instrument works out from the others, unless it is pinned.
  void add_derived(const std::string& name) { quantities_[name].derived = true; }

  /// Lets the sensor follow and age up to `now`. It must be called before any change.
  void advance(Time now);

  [[nodiscard]] double process(const std::string& name, Time now) const;
  /// What the sensor gives, before the instrument's own calibration.
  [[nodiscard]] double value(const std::string& name, Time now) const;
  [[nodiscard]] std::optional<double> pinned(const std::string& name) const { return quantities_.at(name).pinned; }
  [[nodiscard]] std::optional<double> standard(const std::string& name) const { return quantities_.at(name).standard; }
  /// What it gives for a calibration in `solution`. Unless it is dipped or pinned, it is taken to be in that.
  [[nodiscard]] double value_in(const std::string& name, double solution, Time now) const;
  /// What it truly sits in.
  [[nodiscard]] double solution(const std::string& name, Time now) const {
    return standard(name).value_or(process(name, now));
  }
  /// The process: all but the derived quantities that are not pinned.
  [[nodiscard]] std::map<std::string, double> values(Time now) const;
  [[nodiscard]] std::map<std::string, double> standards() const;

  Outcome<> pin(Options options);
  /// No names means all.
  Outcome<> unpin(std::span<const std::string> names);
  /// Moves the sensor to a standard with these values.
  Outcome<> dip(Options options);
  void return_sensor();

  bool drift = true;
  Sensor sensor;

 private:
  struct Quantity {
    double centre = 0;
    double swing = 0;
    bool derived = false;
    std::optional<double> pinned;
    std::optional<double> standard;
    /// Set for one that is sensed.
    std::optional<double> pivot;
    /// How far the sensor has got.
    std::optional<double> lagged;
  };
  [[nodiscard]] double response(const Quantity& quantity, double solution) const;

  std::map<std::string, Quantity> quantities_;
  std::optional<Time> advanced_to_;
};

}  // namespace penstock::sim
