// Finds out whether a broker hangs up on our last will, for its retain flag or its QoS. MQTT 3.1.1 cannot say so.
#pragma once

#include "broker/paho/connection.h"

namespace penstock {

/// Connects up to four times, and publishes nothing. Returns the cause with its remedy, or nothing.
std::string find_missing_feature(const UplinkOptions& options, const BrokerUrl& url,
                                 const Connection::Cancelled& cancelled);

}  // namespace penstock
