// The protocols, and all that code outside src/protocol has to know of one.
#pragma once

#include <array>
#include <optional>
#include <string_view>

namespace penstock {

enum class Protocol {
#define PENSTOCK_PROTOCOL(enumerator, ...) enumerator,
#include "model/protocols.def"
};

/// What a reply says of where it belongs. That decides which request a late one could pass for.
enum class ReplyTells { nothing, sender, request };

struct ProtocolTraits {
  Protocol protocol;
  /// As a bus map spells it.
  std::string_view name;
  /// Protocols of one family share their addresses.
  std::string_view family;
  /// The address to which no instrument answers.
  std::optional<int> broadcast;
  /// False for one that has a TCP connection to itself, with no baud rate and no silences.
  bool serial = true;
  bool needs_8_data_bits = false;
  ReplyTells reply_tells = ReplyTells::sender;
  /// How often an instrument has to answer for one request.
  int answers_in_exchange = 1;
  /// Bytes that are not understood could hold a password, and stay out of a trace.
  bool replies_hold_secrets = false;
  /// What to ask when a TCP server does not answer it.
  std::string_view other_tcp_framing;
  /// The warning, where its instruments act on the bytes of other protocols.
  std::string_view sharing_hazard;
};

inline constexpr std::array kProtocols{
#define PENSTOCK_PROTOCOL(enumerator, ...) ProtocolTraits{.protocol = Protocol::enumerator, __VA_ARGS__},
#include "model/protocols.def"
};

constexpr const ProtocolTraits& traits_of(Protocol protocol) { return kProtocols.at(static_cast<size_t>(protocol)); }
constexpr std::string_view to_string(Protocol protocol) { return traits_of(protocol).name; }
constexpr bool is_modbus(Protocol protocol) { return traits_of(protocol).family == "modbus"; }

}  // namespace penstock
