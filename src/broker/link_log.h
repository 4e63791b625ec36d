// What the log says of the link to the broker: each cause once, with its remedy.
#pragma once

#include <spdlog/common.h>

#include <functional>
#include <map>
#include <set>
#include <string>

#include "model/broker_settings.h"
#include "outbox/suspects.h"

namespace penstock {

class LinkLog {
 public:
  /// A broker that refuses everything must not fill the log.
  static constexpr size_t kMostRefusedTopics = 16;

  using Write = std::function<void(spdlog::level::level_enum, const std::string&)>;
  /// `meanwhile` says what becomes of the data while there is no connection.
  explicit LinkLog(Write write, std::string meanwhile = "Messages wait in the outbox")
      : write_(std::move(write)), meanwhile_(std::move(meanwhile)) {}

  void cannot_connect(const BrokerUrl& url, const std::string& cause);
  void connected(const BrokerUrl& url);
  /// The connection has lasted.
  void stable(const BrokerUrl& url);
  void lost(const BrokerUrl& url, const std::string& cause);
  void pushed_out(const BrokerSettings& settings);
  /// For a connection that is not the gateway's main one.
  void keeps_hanging_up(const std::string& likely_causes);
  void doing_without(const BrokerSettings& wanted, const BrokerSettings& in_force);

  void subscribed_at_last(const std::string& filter);
  void subscription_failed(const std::string& filter, bool by_hanging_up);
  void message_refused(const std::string& topic, const std::string& reason);
  void set_aside(const HangUp::Culprit& culprit);

 private:
  /// Unless `text` is what was last said about `subject`.
  void tell(spdlog::level::level_enum level, const std::string& subject, const std::string& text);

  Write write_;
  std::string meanwhile_;
  std::map<std::string, std::string> told_;
  std::map<std::string, std::set<std::string>> refused_by_reason_;
};

}  // namespace penstock
