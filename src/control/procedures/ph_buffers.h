// The standard pH buffers, by temperature.
#pragma once

#include <optional>

namespace penstock {

enum class BufferSet { nist, usa };

struct BufferValues {
  double acid = 0;
  double middle = 0;
  double base = 0;
};

/// The true pH of a set's three buffers. Empty outside 0 to 90 degC, where the table ends.
std::optional<BufferValues> buffers_at(BufferSet set, double celsius);

}  // namespace penstock
