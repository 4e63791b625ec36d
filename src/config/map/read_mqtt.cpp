#include <fmt/format.h>

#include "config/map/reading.h"
#include "config/yaml/source.h"
#include "model/text.h"

namespace penstock {
namespace {

using yaml::Item;

constexpr int kPlainMqttPort = 1883;
constexpr int kTlsMqttPort = 8883;
constexpr size_t kLongestPrefix = 256;
constexpr size_t kLongestPassword = 65535;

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

/// Its errors do not repeat the URL, which may have a password in it.
std::optional<BrokerUrl> read_url(const Item& item) {
  const auto given = item.text();
  if (!given) return std::nullopt;
  std::string_view text = trim(*given);
  const bool tls = lower_case(text).starts_with("mqtts://");
  if (text.find('@') != std::string_view::npos) {
    item.forbid("has a user or a password in it; give those as username and password_file");
  } else if (!tls && !lower_case(text).starts_with("mqtt://")) {
    item.forbid("has no known scheme; begin it with mqtt://, or with mqtts:// for TLS");
  } else {
    text.remove_prefix(text.find("//") + 2);
    if (text.ends_with('/')) text.remove_suffix(1);
    if (auto address = parse_host_port(text, tls ? kTlsMqttPort : kPlainMqttPort)) return BrokerUrl{tls, *address};
    item.forbid("has a bad host or port; write it like mqtt://broker.example:1883, with no path");
  }
  return std::nullopt;
}

struct NamedFile {
  std::string path;
  std::string bytes;
};

std::optional<NamedFile> read_named_file(const Item& item, const std::filesystem::path& folder) {
  const auto path = read_path(item, folder);
  if (!path) return std::nullopt;
  auto bytes = yaml::read_file(*path);
  if (bytes) return NamedFile{path->string(), std::move(*bytes)};
  item.forbid(fmt::format("{} cannot be read: {}; check the path and its permissions", path->string(), bytes.error()));
  return std::nullopt;
}

void read_credentials(const Item& mqtt, const std::filesystem::path& folder, BrokerSettings& broker) {
  yaml::assign(broker.username, mqtt["username"].text());
  if (!is_utf8(broker.username)) mqtt["username"].forbid("is not valid UTF-8; correct it");
  yaml::assign(broker.password, mqtt["password"].text());
  const Item file = mqtt["password_file"];
  if (mqtt["password"]) file.forbid("cannot stand beside password; keep one of them");
  if (!mqtt["username"]) (file ? file : mqtt["password"]).forbid("needs a username; add one");
  auto secret = read_named_file(file, folder);
  if (!secret) return;
  std::string& password = secret->bytes;
  if (password.starts_with("\xEF\xBB\xBF") || password.starts_with("\xFF\xFE") || password.starts_with("\xFE\xFF")) {
    password = yaml::to_utf8(password);
  }
  password.erase(password.find_last_not_of("\r\n") + 1);
  if (password.empty() || password.size() > kLongestPassword ||
      password.find_first_of(std::string_view("\r\n\0", 3)) != std::string::npos) {
    file.forbid("must hold the password alone, on one line");
  }
  broker.password = std::move(password);
}

void read_tls(const Item& tls, const std::filesystem::path& folder, BrokerSettings& broker) {
  tls.allow({"ca_file", "cert_file", "key_file"});
  if (std::ranges::any_of(broker.urls, [](const BrokerUrl& url) { return !url.tls; })) {
    tls.forbid("settings with a plain mqtt:// URL would connect in clear text; use mqtts:// in every url");
  }
  if (!tls["key_file"]) tls["cert_file"].forbid("needs its key_file; add it, even if both are one file");
  if (!tls["cert_file"]) tls["key_file"].forbid("needs its cert_file; add it, even if both are one file");
  if (auto file = read_named_file(tls["ca_file"], folder)) broker.ca_file = file->path;
  if (auto file = read_named_file(tls["cert_file"], folder)) broker.cert_file = file->path;
  if (auto file = read_named_file(tls["key_file"], folder)) broker.key_file = file->path;
}

std::optional<std::string> read_prefix(const Item& item) {
  auto prefix = item.text();
  if (!prefix) return std::nullopt;
  const auto wrong = [&](std::string_view why) { item.forbid(fmt::format("{} {}", quote(*prefix), why)); };
  if (prefix->find_first_of("+#") != std::string::npos) {
    wrong("has an MQTT wildcard; leave out + and #");
  } else if (("/" + *prefix + "/").find("//") != std::string::npos) {
    wrong("has an empty level; write it like plant/water, with no / at either end");
  } else if (prefix->starts_with('$')) {
    wrong("begins with $, which brokers keep for themselves; choose another");
  } else if (prefix->size() > kLongestPrefix || printable(*prefix) != *prefix || trim(*prefix) != *prefix) {
    wrong(fmt::format("is not fit for a topic; use up to {} bytes of plain text", kLongestPrefix));
  }
  return prefix;
}

}  // namespace

std::optional<HostPort> read_host_port(const Item& item) {
  const auto text = item.text();
  if (!text) return std::nullopt;
  auto address = parse_host_port(trim(*text), std::nullopt);
  if (!address) item.forbid(quote(*text) + " is not host:port; write it like 127.0.0.1:502, or \"[::1]:502\"");
  return address;
}

void read_mqtt(const Item& item, const std::filesystem::path& folder, BusMap& map) {
  item.allow(
      {"url", "prefix", "version", "keepalive", "username", "password", "password_file", "tls", "home_assistant"});
  BrokerSettings& broker = map.broker;
  const Item urls = item.required("url", "mqtt://localhost:1883");
  if (urls.list().empty()) urls.forbid("has no value; write it like mqtt://localhost:1883");
  for (const Item& entry : urls.list()) {
    if (auto url = read_url(entry)) broker.urls.push_back(std::move(*url));
  }
  yaml::assign(map.prefix, read_prefix(item["prefix"]));
  if (const auto version = item["version"].choice({"3.1.1", "5", "5.0"})) {
    broker.version = *version == 0 ? MqttVersion::v3_1_1 : MqttVersion::v5;
  }
  if (const auto keepalive = item["keepalive"].duration(1s, 18h)) {
    broker.keepalive = std::chrono::duration_cast<std::chrono::seconds>(*keepalive);
    if (broker.keepalive != *keepalive) item["keepalive"].forbid("must be whole seconds, like 15s");
  }
  read_credentials(item, folder, broker);
  read_tls(item["tls"], folder, broker);
  yaml::assign(map.home_assistant, item["home_assistant"].flag());
}

}  // namespace penstock
