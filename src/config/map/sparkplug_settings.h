// The bus map's `sparkplug`.
#pragma once

#include <string>

namespace penstock {

struct SparkplugSettings {
  std::string group;
  bool operator==(const SparkplugSettings&) const = default;
};

}  // namespace penstock
