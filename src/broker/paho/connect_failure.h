// Puts into words why Paho could not connect.
#pragma once

#include <mqtt/exception.h>

#include "model/broker_session.h"

namespace penstock {

ConnectFailure describe_connect_error(const mqtt::exception& error, const BrokerUrl& url);
/// The code of a CONNACK that refuses, or 0.
int connack_code_of(const mqtt::exception& error);
std::string describe_reason_code(int code);

}  // namespace penstock
