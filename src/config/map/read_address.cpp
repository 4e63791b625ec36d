#include <fmt/format.h>

#include <array>
#include <charconv>

#include "config/map/reading.h"
#include "model/text.h"

namespace penstock {
namespace {

using yaml::Item;

struct Scheme {
  std::string_view name;
  int usual_port = 0;
  bool tls = false;
  bool websocket = false;
};
constexpr std::array<Scheme, 8> kSchemes{{{"", 1883},
                                          {"mqtt://", 1883},
                                          {"tcp://", 1883},
                                          {"mqtts://", 8883, true},
                                          {"ssl://", 8883, true},
                                          {"tls://", 8883, true},
                                          {"ws://", 80, false, true},
                                          {"wss://", 443, true, true}}};

std::optional<HostPort> parse_host_port(std::string_view text, std::optional<int> usual_port) {
  const bool bracketed = text.starts_with('[');
  const size_t end = text.find(bracketed ? ']' : ':');
  if (bracketed && end == std::string_view::npos) return std::nullopt;
  const std::string_view host = bracketed ? text.substr(1, end - 1) : text.substr(0, end);
  const std::string_view rest = text.substr(host.size() + (bracketed ? 2 : 0));
  if (host.empty() || lower_case(host).find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789.-_:%") != text.npos) {
    return std::nullopt;
  }
  if (rest.empty() && usual_port) return HostPort{std::string(host), *usual_port};
  if (rest.size() < 2 || rest.size() > 6 || rest[0] != ':' || rest.find_first_not_of("0123456789", 1) != text.npos) {
    return std::nullopt;
  }
  const int port = std::stoi(std::string(rest.substr(1)));
  if (port < 1 || port > 0xFFFF) return std::nullopt;
  return HostPort{std::string(host), port};
}

/// In lower case, with its slashes. Empty if there is none.
std::string take_scheme(std::string_view& url) {
  const size_t end = url.find("://");
  if (end == std::string_view::npos) return {};
  const std::string scheme = lower_case(url.substr(0, end + 3));
  url.remove_prefix(scheme.size());
  return scheme;
}

/// A % that begins no escape stands for itself.
std::string percent_decoded(std::string_view text) {
  std::string decoded;
  while (!text.empty()) {
    uint8_t byte = 0;
    const bool is_escape = text.size() >= 3 && text[0] == '%' &&
                           std::from_chars(&text[1], text.data() + 3, byte, 16).ptr == text.data() + 3;
    decoded += is_escape ? static_cast<char>(byte) : text[0];
    text.remove_prefix(is_escape ? 3 : 1);
  }
  return decoded;
}

}  // namespace

std::optional<HostPort> read_host_port(const Item& item) {
  const auto text = item.text();
  if (!text) return std::nullopt;
  auto address = parse_host_port(trim(*text), std::nullopt);
  if (!address) item.forbid(quote(*text) + " is not host:port; write it like 127.0.0.1:502, or \"[::1]:502\"");
  return address;
}

std::optional<BrokerUrl> read_broker_url(const Item& item) {
  const auto given = item.text();
  if (!given) return std::nullopt;
  std::string_view text = trim(*given);
  const auto* scheme = std::ranges::find(kSchemes, take_scheme(text), &Scheme::name);
  if (text.substr(0, text.find('?')).find('@') != std::string_view::npos) {
    item.forbid("has a user or a password in it; give those as username and password_file");
    return std::nullopt;
  }
  if (scheme == kSchemes.end()) {
    item.forbid("has no known scheme; begin it with mqtt://, with mqtts:// for TLS, or with ws:// or wss://");
    return std::nullopt;
  }
  const std::string_view authority = text.substr(0, text.find('/'));
  const std::string path(text.substr(authority.size()));
  const auto address = parse_host_port(authority, scheme->usual_port);
  if (!address || (!scheme->websocket && path.size() > 1)) {
    item.forbid(scheme->websocket ? "has a bad host or port; write it like wss://broker.example:443/mqtt"
                                  : "has a bad host or port; write it like mqtt://broker.example:1883, with no path");
  } else if (std::ranges::any_of(path, [](unsigned char c) { return c <= ' ' || c > '~'; })) {
    item.forbid("has a space or a special character in its path; write those as %20 and so on");
  } else {
    return BrokerUrl{scheme->tls, *address, !scheme->websocket ? "" : path.empty() ? "/mqtt" : path};
  }
  return std::nullopt;
}

std::optional<WebProxy> read_proxy(const Item& item) {
  const auto given = item.text();
  if (!given) return std::nullopt;
  std::string_view text = trim(*given);
  if (const std::string scheme = take_scheme(text); !scheme.empty() && scheme != "http://") {
    item.forbid("must be a plain HTTP proxy, like http://proxy.example:3128; TLS to the broker passes through it");
    return std::nullopt;
  }
  std::string login;
  if (const size_t at = text.rfind('@'); at != std::string_view::npos) {
    login = percent_decoded(text.substr(0, at)) + (text.find(':') > at ? ":" : "");
    text.remove_prefix(at + 1);
  }
  if (text.ends_with('/')) text.remove_suffix(1);
  if (auto address = parse_host_port(text, 80)) return WebProxy{*address, login};
  item.forbid("has a bad host or port; write it like http://proxy.example:3128");
  return std::nullopt;
}

}  // namespace penstock
