#include "broker/errands.h"

#include <atomic>
#include <thread>

namespace penstock {
namespace {

/// False if the time ran out first.
bool await_condition(const std::function<bool()>& condition, Duration time) {
  for (const Instant end = system_clock().now() + time; !condition(); std::this_thread::sleep_for(5ms)) {
    if (system_clock().now() >= end) return false;
    Connection::flush();
  }
  return true;
}

void mind_rate(const BrokerSettings& settings, const Connection::Cancelled& cancelled) {
  if (settings.max_messages_per_second) await_condition(cancelled, 1s);
}

}  // namespace

std::string find_missing_feature(const UplinkOptions& options, const BrokerUrl& url,
                                 const Connection::Cancelled& cancelled) {
  const auto connects = [&](bool retain, Qos qos) {
    mind_rate(options.broker, cancelled);
    UplinkOptions weaker = options;
    weaker.broker.retain = retain;
    weaker.broker.qos = qos;
    Connection connection(weaker, url, {[](uint32_t, int, const std::string&) {}, [](const Incoming&) {}, [] {}});
    const bool opened = connection.open(cancelled).has_value();
    connection.close(opened);
    return opened;
  };
  // An accident must not lead to the advice to give up QoS 1.
  const auto accepts = [&](bool retain, Qos qos) {
    for (int attempt = 0; attempt < 2; ++attempt) {
      if (connects(retain, qos)) return true;
    }
    return false;
  };
  const BrokerSettings& wanted = options.broker;
  // The second tells a broker that has just come back from one that lacks something.
  if (!accepts(false, Qos::at_most_once) || accepts(wanted.retain, wanted.qos)) return {};
  if (accepts(false, wanted.qos)) return "it takes no retained messages; allow them there, or set mqtt.retain: false";
  if (accepts(wanted.retain, Qos::at_most_once)) return "it takes only QoS 0; allow QoS 1 there, or set mqtt.qos: 0";
  return "it takes neither retained messages nor QoS 1; allow them there, or set mqtt.retain: false and mqtt.qos: 0";
}

void clear_retained(const BrokerSettings& settings, const BrokerUrl& url, const std::vector<std::string>& topics,
                    const Connection::Cancelled& cancelled) {
  std::atomic<size_t> answers = 0;
  Connection connection({.broker = settings}, url,
                        {[&answers](uint32_t, int, const std::string&) { ++answers; }, [](const Incoming&) {}, [] {}});
  mind_rate(settings, cancelled);
  if (!connection.open(cancelled)) return;
  const auto is_over = [&] { return cancelled() || connection.is_lost(); };
  for (size_t sent = 0; sent < topics.size() && !is_over(); mind_rate(settings, cancelled)) {
    std::vector<Publish> batch;
    while (sent < topics.size() && batch.size() < connection.limits().most_in_flight)
      batch.push_back({0, share(topics[sent++]), share({}), true});
    connection.publish(batch);
    if (!await_condition([&] { return answers == sent || is_over(); }, 10s)) break;
  }
  connection.close(true);
}

}  // namespace penstock
