// The numbers of the fields in Sparkplug B's Protocol Buffers messages.
#pragma once

#include <cstdint>

namespace penstock::sparkplug {

enum class PayloadField : uint32_t { timestamp = 1, metric, seq };

enum class MetricField : uint32_t {
  name = 1,
  alias,
  timestamp,
  datatype,
  is_historical,
  is_transient,
  is_null,
  metadata,
  properties,
  int_value,
  long_value,
  float_value,
  double_value,
  boolean_value,
  string_value,
  bytes_value,
  dataset_value,
  template_value,
  extension_value,
};

enum class PropertySetField : uint32_t { key = 1, value };

enum class PropertyField : uint32_t { type = 1, int_value = 3, double_value = 6, boolean_value, string_value };

}  // namespace penstock::sparkplug
