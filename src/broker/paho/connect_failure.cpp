#include "broker/paho/connect_failure.h"

#include <fmt/format.h>

#include "model/text.h"

namespace penstock {
namespace {

ConnectFailure describe_connack(int code) {
  switch (code) {
    case 4:
    case 5:
    case MQTTREASONCODE_BAD_USER_NAME_OR_PASSWORD:
    case MQTTREASONCODE_NOT_AUTHORIZED:
      return {"it refused the user name or password (not authorized); check mqtt.username and the password",
              ConnectFailure::Kind::login_refused};
    case 1:
    case MQTTREASONCODE_UNSUPPORTED_PROTOCOL_VERSION:
      return {"it does not speak this version of MQTT; change mqtt.version"};
    case 2:
    case MQTTREASONCODE_CLIENT_IDENTIFIER_NOT_VALID:
      return {"it refused the client id; set one that it takes in mqtt.client_id"};
    case 3: return {"it says that it is unavailable"};
    default: return {fmt::format("it refused the connection ({})", describe_reason_code(code))};
  }
}

}  // namespace

int connack_code_of(const mqtt::exception& error) {
  return error.get_message() == "CONNACK return code" ? error.get_return_code() : 0;
}

ConnectFailure describe_connect_error(const mqtt::exception& error, const BrokerUrl& url) {
  if (const int code = connack_code_of(error); code != 0) return describe_connack(code);
  if (const std::string step = error.get_message(); step.empty() || step == "TCP/TLS connect failure") {
    return {"the connection was refused, or there is no route; is the broker running, at this address and port?",
            ConnectFailure::Kind::unreached};
  }
  return {url.tls
              ? "it hung up without an answer; does it want a client certificate, wss://, or another mqtt.version?"
              : "it hung up without an answer; if this port speaks TLS or WebSockets, use mqtts://, ws:// or wss://, "
                "and else try another mqtt.version",
          ConnectFailure::Kind::hung_up};
}

std::string describe_reason_code(int code) {
  const char* text = MQTTReasonCode_toString(static_cast<MQTTReasonCodes>(code & 0xFF));
  return text != nullptr ? lower_case(text) : fmt::format("code {}", code);
}

}  // namespace penstock
