// Sparkplug's metrics: what a birth declares, and a value at a time.
#pragma once

#include <algorithm>
#include <memory>

#include "model/catalog.h"

namespace penstock::sparkplug {

/// By their numbers on the wire.
enum class DataType : uint32_t {
  unknown,
  int8,
  int16,
  int32,
  int64,
  uint8,
  uint16,
  uint32,
  uint64,
  float32,
  float64,
  boolean,
  string,
  date_time,
  text,
};

/// The only three that Sparkplug allows.
enum class QualityCode : uint32_t { bad = 0, good = 192, stale = 500 };

/// Ties a death to its birth. Like `seq`, it wraps after 255.
enum class BdSeq : uint8_t {};

struct Metric {
  std::string name;
  DataType type = DataType::float64;
  /// A stored value is void once its metric has another unit.
  std::string unit;
  /// Null, or what `type` says: a double, an int64_t, a bool or a text.
  Value value;
  QualityCode quality = QualityCode::bad;
  WallTime time;
  bool operator==(const Metric&) const = default;
};

struct Declaration {
  std::string name;
  DataType type = DataType::float64;
  std::string unit;
  Range range;
  std::string documentation;
  bool writable = false;

  [[nodiscard]] bool fits(const Metric& metric) const { return type == metric.type && unit == metric.unit; }
  bool operator==(const Declaration&) const = default;
};

/// Sorted by name. A change makes a new list, so the pointer tells whether a birth is still true.
using Declarations = std::shared_ptr<const std::vector<Declaration>>;

inline uint64_t epoch_milliseconds(WallTime time) {
  return static_cast<uint64_t>(std::max<int64_t>(time.time_since_epoch() / 1ms, 0));
}

}  // namespace penstock::sparkplug
