// What a visitor has chosen to look at.
#pragma once

#include <array>
#include <tl/expected.hpp>

#include "report/plant.h"

namespace penstock {

struct TrendSpan {
  std::string_view name;
  std::string_view label;
  Duration length{};
};

inline constexpr std::array<TrendSpan, 5> kTrendSpans{{{"1h", "Hour", 1h},
                                                       {"24h", "Day", 24h},
                                                       {"7d", "Week", 24h * 7},
                                                       {"31d", "Month", 24h * 31},
                                                       {"366d", "Year", 24h * 366}}};

struct View {
  /// Empty for the whole plant.
  std::string device;
  TrendSpan span = kTrendSpans[1];

  /// Each text may be empty. The device is one of the map, whose names are fit for an address.
  static tl::expected<View, std::string> of(const Plant& plant, const std::string& device, const std::string& span) {
    if (!device.empty() && find_named(plant.devices, device) == nullptr)
      return tl::unexpected<std::string>("the bus map has no such device");
    const TrendSpan* known = span.empty() ? &kTrendSpans[1] : find_named(kTrendSpans, span);
    if (known == nullptr) return tl::unexpected<std::string>("span is one of 1h, 24h, 7d, 31d and 366d");
    return View{device, *known};
  }

  [[nodiscard]] bool shows(std::string_view name) const { return device.empty() || device == name; }
  [[nodiscard]] std::string query() const { return "?device=" + device + "&span=" + std::string(span.name); }
};

}  // namespace penstock
