// The names of the metrics that more than one part of the edge node must know.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace penstock::sparkplug {

inline constexpr std::string_view kBdSeqMetric = "bdSeq";
inline constexpr std::string_view kRebirthMetric = "Node Control/Rebirth";
inline constexpr std::string_view kRequestMetric = "Command/Request";
inline constexpr std::string_view kResultMetric = "Command/Result";

/// Names that differ only in their middle.
struct NamePattern {
  std::string_view before;
  std::string_view after;

  [[nodiscard]] std::string of(std::string_view middle) const {
    return std::string(before).append(middle).append(after);
  }
  [[nodiscard]] std::optional<std::string> middle_of(std::string_view name) const {
    if (name.size() <= before.size() + after.size() || !name.starts_with(before) || !name.ends_with(after))
      return std::nullopt;
    return std::string(name.substr(before.size(), name.size() - before.size() - after.size()));
  }
};

inline constexpr NamePattern kSettingMetric{"Settings/"};
inline constexpr NamePattern kAcknowledgedMetric{"Alarms/", "/Acknowledged"};
inline constexpr NamePattern kLimitMetric{"Alarms/", "/Limit"};
/// The setting behind a limit's metric.
inline constexpr NamePattern kLimitSetting{"alarm.", ".limit"};

}  // namespace penstock::sparkplug
