// Short connections for one purpose each, made while the gateway has no other.
#pragma once

#include "broker/paho/connection.h"

namespace penstock {

/// Whether the broker hangs up on our last will, for its retain flag or its QoS: MQTT 3.1.1 cannot say so. Returns the
/// cause with its remedy, or nothing.
std::string find_missing_feature(const UplinkOptions& options, const BrokerUrl& url,
                                 const Connection::Cancelled& cancelled);

/// As far as the broker allows.
void clear_retained(const BrokerSettings& settings, const BrokerUrl& url, const std::vector<std::string>& topics,
                    const Connection::Cancelled& cancelled);

}  // namespace penstock
