#include "broker/missing_feature.h"

namespace penstock {

std::string find_missing_feature(const UplinkOptions& options, const BrokerUrl& url,
                                 const Connection::Cancelled& cancelled) {
  const auto accepts = [&](bool retain, Qos qos) {
    UplinkOptions weaker = options;
    weaker.broker.retain = retain;
    weaker.broker.qos = qos;
    Connection connection(weaker, url, {[](uint32_t, int, const std::string&) {}, [](const Incoming&) {}, [] {}});
    const bool opened = connection.open(cancelled).has_value();
    connection.close(opened);
    return opened;
  };
  const BrokerSettings& wanted = options.broker;
  // The second tells a broker that has just come back from one that lacks something.
  if (!accepts(false, Qos::at_most_once) || accepts(wanted.retain, wanted.qos)) return {};
  if (accepts(false, wanted.qos)) return "it takes no retained messages; allow them there, or set mqtt.retain: false";
  if (accepts(wanted.retain, Qos::at_most_once)) return "it takes only QoS 0; allow QoS 1 there, or set mqtt.qos: 0";
  return "it takes neither retained messages nor QoS 1; allow them there, or set mqtt.retain: false and mqtt.qos: 0";
}

}  // namespace penstock
