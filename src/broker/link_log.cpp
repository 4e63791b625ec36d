#include "broker/link_log.h"

#include <fmt/format.h>

#include <utility>

#include "model/text.h"

namespace penstock {
namespace {

/// Subjects include topics, which anyone who may send a command can make up.
constexpr size_t kMostSubjects = 1024;

}  // namespace

void LinkLog::tell(spdlog::level::level_enum level, const std::string& subject, const std::string& text) {
  if (told_.size() > kMostSubjects) told_.clear();
  if (std::exchange(told_[subject], text) != text) write_(level, text);
}

void LinkLog::cannot_connect(const BrokerUrl& url, const std::string& cause) {
  tell(spdlog::level::warn, to_string(url), fmt::format("cannot connect to the broker {}: {}", to_string(url), cause));
}

void LinkLog::connected(const BrokerUrl& url) {
  tell(spdlog::level::info, "link", "connected to the broker " + to_string(url));
  told_.erase(to_string(url));
}

void LinkLog::stable(const BrokerUrl& url) {
  connected(url);
  told_.erase("twin");
}

void LinkLog::lost(const BrokerUrl& url, const std::string& cause) {
  tell(spdlog::level::warn, "link",
       fmt::format("lost the connection to the broker {}: {}. {}", to_string(url), cause, meanwhile_));
}

void LinkLog::pushed_out(const BrokerSettings& settings) {
  tell(spdlog::level::err, "twin",
       fmt::format("the broker keeps hanging up soon after we connect; most likely another gateway has the same id "
                   "(client id {}). Give each its own gateway.id: with only another mqtt.client_id, both would carry "
                   "out the same commands. If the broker limits the rate, set mqtt.max_messages_per_second; else see "
                   "its log{}. Backing off",
                   quote(settings.client_id),
                   settings.qos == Qos::at_most_once ? ", as at QoS 0 a topic that it denies cannot be found" : ""));
}

void LinkLog::keeps_hanging_up(const std::string& likely_causes) {
  tell(spdlog::level::err, "twin",
       fmt::format("the broker keeps hanging up soon after we connect: {}. See its log. Backing off", likely_causes));
}

void LinkLog::doing_without(const BrokerSettings& wanted, const BrokerSettings& in_force) {
  if (wanted.retain != in_force.retain) {
    tell(spdlog::level::warn, "retain",
         "the broker keeps no retained messages, so we go on as with mqtt.retain: false. A new subscriber does not "
         "learn the present state");
  }
  if (wanted.qos != in_force.qos) {
    tell(spdlog::level::warn, "qos",
         "the broker takes only QoS 0, so we go on as with mqtt.qos: 0. Messages are lost when the link breaks");
  }
}

void LinkLog::subscribed_at_last(const std::string& filter) {
  tell(spdlog::level::info, filter, "the broker has now granted the subscription to " + printable(filter));
}

void LinkLog::subscription_failed(const std::string& filter, bool by_hanging_up) {
  tell(spdlog::level::err, filter,
       fmt::format("the broker {} the subscription to {}, so no command or other message sent there will arrive. "
                   "Publishing goes on without it; check the broker's ACL and its log",
                   by_hanging_up ? "hangs up on" : "refused", printable(filter)));
}

void LinkLog::message_refused(const std::string& topic, const std::string& reason) {
  auto& topics = refused_by_reason_[reason];
  if (topics.size() >= kMostRefusedTopics || !topics.insert(topic).second) return;
  write_(spdlog::level::err,
         fmt::format("the broker refused a message on {} ({}); check its ACL and limits. Refused readings, "
                     "alarms and results stay in the outbox",
                     printable(topic), reason));
}

void LinkLog::set_aside(const HangUp::Culprit& culprit) {
  std::string remedy = "check the broker's ACL";
  if (culprit.nothing_passes) {
    remedy +=
        ". It has taken no message at all: if it keeps no retained ones, set mqtt.retain: false, and if it takes only "
        "QoS 0, set mqtt.qos: 0";
  } else if (culprit.is_largest) {
    remedy += fmt::format(", and whether it takes packets of {} KiB", culprit.bytes / 1024 + 1);
  }
  tell(spdlog::level::err, culprit.topic,
       fmt::format("the broker hangs up on {}, which is set aside and tried again later; {}", printable(culprit.topic),
                   remedy));
}

}  // namespace penstock
