// The metrics of one device, or of the node, with their present values.
#pragma once

#include <map>

#include "sparkplug/metric.h"

namespace penstock::sparkplug {

/// For a value that is true at any time. It goes out with the time of sending.
inline constexpr WallTime kUndated = WallTime::min();

class MetricTable {
 public:
  /// A value lasts only if its metric keeps its name, type and unit.
  void declare(std::vector<Declaration> declarations);
  [[nodiscard]] const Declarations& declarations() const { return declarations_; }
  [[nodiscard]] const Declaration* find(std::string_view name) const;

  /// Returns the metric if it is declared, and its value or quality is new. A value that its type cannot hold exactly
  /// becomes null.
  std::optional<Metric> set(std::string_view name, const Value& value, WallTime time,
                            QualityCode quality = QualityCode::good);
  void forget(std::string_view name);
  [[nodiscard]] bool has_value(std::string_view name) const { return values_.contains(name); }
  /// Null, bad and of `now` until it is set.
  [[nodiscard]] Metric present(const Declaration& declaration, WallTime now) const;

 private:
  Declarations declarations_ = std::make_shared<const std::vector<Declaration>>();
  std::map<std::string, Metric, std::less<>> values_;
};

}  // namespace penstock::sparkplug
