// The names of one edge node's topics.
#pragma once

#include <fmt/format.h>

#include "config/map/sparkplug_settings.h"
#include "model/reserved_names.h"

namespace penstock::sparkplug {

/// kGatewayDevice stands for the node itself, whose topics have an N where a device's have a D.
class NodeTopics {
 public:
  explicit NodeTopics(const SparkplugSettings& settings)
      : group_(settings.group), node_(settings.node), host_(settings.primary_host) {}

  [[nodiscard]] std::string birth(std::string_view device) const { return of("BIRTH", device); }
  [[nodiscard]] std::string data(std::string_view device) const { return of("DATA", device); }
  [[nodiscard]] std::string death(std::string_view device) const { return of("DEATH", device); }
  [[nodiscard]] std::string command(std::string_view device) const { return of("CMD", device); }
  [[nodiscard]] std::string host_state() const { return "spBv1.0/STATE/" + host_; }

  /// Whose birth or command topic this is, if it is one.
  [[nodiscard]] std::optional<std::string> born_on(std::string_view topic) const { return owner("BIRTH", topic); }
  [[nodiscard]] std::optional<std::string> commanded_on(std::string_view topic) const { return owner("CMD", topic); }

 private:
  [[nodiscard]] std::string of(std::string_view kind, std::string_view device) const {
    return device == kGatewayDevice ? fmt::format("spBv1.0/{}/N{}/{}", group_, kind, node_)
                                    : fmt::format("spBv1.0/{}/D{}/{}/{}", group_, kind, node_, device);
  }
  [[nodiscard]] std::optional<std::string> owner(std::string_view kind, std::string_view topic) const {
    const std::string_view last_level = topic.substr(topic.rfind('/') + 1);
    for (const std::string_view device : {kGatewayDevice, last_level}) {
      if (topic == of(kind, device)) return std::string(device);
    }
    return std::nullopt;
  }

  std::string group_;
  std::string node_;
  std::string host_;
};

}  // namespace penstock::sparkplug
