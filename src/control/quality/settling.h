// Tells from a sensor's values how slow it is, and when it has arrived.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "model/time.h"

namespace penstock {

/// The change that is too small to matter, for a value in this unit.
double tolerance_of(std::string_view unit, double value);

/// One point's values, from the moment at which its sensor may be moved.
class Settling {
 public:
  explicit Settling(std::string unit = {}) : unit_(std::move(unit)) {}

  void add(Instant at, double value);
  /// The time constant of its way from the first value to the last. Empty unless that way was a long one.
  [[nodiscard]] std::optional<Duration> lag() const;
  /// Where it stands, once the values from `since` on leave too little drift to matter.
  [[nodiscard]] std::optional<double> settled_value(Instant since) const;

 private:
  struct Past {
    Instant at;
    double value;
  };
  struct Trend {
    double last_value;
    /// Per second, with a margin for what noise could hide.
    double greatest_rate;
  };
  /// Zero where there has been none.
  struct LastChanges {
    double last = 0;
    double before = 0;
  };
  [[nodiscard]] double step_to(size_t index) const;
  [[nodiscard]] double usual_step() const;
  [[nodiscard]] LastChanges last_changes() const;
  /// The size of its last digit, where its changes show one. Else 0.
  [[nodiscard]] double last_digit() const;
  /// It has moved this far from one value to the next and then stood still, which no slow sensor does.
  [[nodiscard]] bool has_jumped(double least) const;
  [[nodiscard]] Trend trend_from(size_t first) const;

  std::string unit_;
  std::vector<Past> history_;
  Duration spacing_ = 200ms;
};

}  // namespace penstock
