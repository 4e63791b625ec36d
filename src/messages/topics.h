// The names of one gateway's topics.
#pragma once

#include <fmt/format.h>

#include <optional>
#include <string>

namespace penstock {

class Topics {
 public:
  Topics(const std::string& prefix, const std::string& gateway_id) : root_(prefix + "/" + gateway_id + "/") {}

  /// With its closing slash.
  [[nodiscard]] const std::string& root() const { return root_; }
  [[nodiscard]] std::string status() const { return root_ + "status"; }
  [[nodiscard]] std::string stats() const { return root_ + "stats"; }
  [[nodiscard]] std::string alarm_summary() const { return root_ + "alarms"; }
  /// `leaf` is reading, info, command, ...
  [[nodiscard]] std::string of_device(std::string_view device, std::string_view leaf) const {
    return fmt::format("{}{}/{}", root_, device, leaf);
  }
  [[nodiscard]] std::string alarm(std::string_view device, std::string_view name) const {
    return fmt::format("{}{}/alarm/{}", root_, device, name);
  }
  static constexpr std::string_view kSummaryLeaf = "summary";
  static constexpr std::string_view kValueLeaf = "value/";
  [[nodiscard]] std::string value(std::string_view device, std::string_view point) const {
    return fmt::format("{}{}/{}{}", root_, device, kValueLeaf, point);
  }

  struct Parts {
    std::string_view device;
    /// All that follows the device, such as alarm/ph_high.
    std::string_view leaf;
  };
  /// Empty for a topic that is not one of a device of this gateway.
  [[nodiscard]] std::optional<Parts> split(std::string_view topic) const {
    if (!topic.starts_with(root_)) return std::nullopt;
    topic.remove_prefix(root_.size());
    const size_t slash = topic.find('/');
    if (slash == std::string_view::npos) return std::nullopt;
    return Parts{topic.substr(0, slash), topic.substr(slash + 1)};
  }

 private:
  std::string root_;
};

}  // namespace penstock
