#include <fmt/format.h>

#include "config/map/reading.h"
#include "config/map/secret_files.h"
#include "model/text.h"

namespace penstock {
namespace {

using yaml::Item;

constexpr int kUsualTlsPort = 8883;
constexpr size_t kLongestPrefix = 256;
constexpr size_t kLongestClientId = 512;
constexpr size_t kLongestProtocolName = 255;
constexpr int kHighestRate = 100'000;

void read_credentials(const Item& mqtt, const SecretFiles& files, MapUse use, BrokerSettings& broker) {
  yaml::assign(broker.username, mqtt["username"].text());
  if (!is_utf8(broker.username)) mqtt["username"].forbid("is not valid UTF-8; correct it");
  if (use == MapUse::check && mqtt["password"].reads_unset_variable()) {
    mqtt["password"].warn("password reads an environment variable that is not set here; the gateway will need it");
  } else {
    yaml::assign(broker.password, mqtt["password"].text());
  }
  const Item file = mqtt["password_file"];
  if (mqtt["password"]) file.forbid("cannot stand beside password; keep one of them");
  if (!mqtt["username"]) (file ? file : mqtt["password"]).forbid("needs a username; add one");
  yaml::assign(broker.password, read_password_file(file, files));
}

/// Brokers hang up on C1 controls and on Unicode's non-characters, which printable() may let through.
bool has_character_barred_by_mqtt(std::string_view text) {
  for (size_t length = 0; (length = utf8_length(text)) > 0; text.remove_prefix(length)) {
    const char32_t code = code_point_of(text.substr(0, length));
    if ((code >= 0x7F && code <= 0x9F) || (code >= 0xFDD0 && code <= 0xFDEF) || (code & 0xFFFEU) == 0xFFFE) return true;
  }
  return false;
}

void read_tls(const Item& tls, const SecretFiles& files, BrokerSettings& broker) {
  tls.allow({"ca_file", "cert_file", "key_file", "key_password_file", "alpn"});
  if (std::ranges::any_of(broker.urls, [](const BrokerUrl& url) { return !url.tls; })) {
    tls.forbid(
        "settings with a plain mqtt:// or ws:// URL would connect in clear text; use mqtts:// or wss:// in every url");
  }
  if (!tls["key_file"]) tls["cert_file"].forbid("needs its key_file; add it, even if both are one file");
  if (!tls["cert_file"]) tls["key_file"].forbid("needs its cert_file; add it, even if both are one file");
  if (!tls["key_file"]) tls["key_password_file"].forbid("needs a key_file; add it, with its cert_file");
  if (auto file = read_named_file(tls["ca_file"], files)) broker.tls.ca_file = file->path;
  if (auto file = read_named_file(tls["cert_file"], files)) broker.tls.cert_file = file->path;
  if (auto file = read_named_file(tls["key_file"], files)) broker.tls.key_file = file->path;
  yaml::assign(broker.tls.key_password, read_password_file(tls["key_password_file"], files));
  for (const Item& entry : tls["alpn"].list()) {
    if (auto name = read_identifier(entry, kLongestProtocolName)) broker.tls.alpn.push_back(std::move(*name));
  }
}

void read_delivery(const Item& mqtt, BrokerSettings& broker) {
  yaml::assign(broker.retain, mqtt["retain"].flag());
  if (!broker.retain)
    mqtt["retain"].warn("with retain off, a subscriber learns the status, or an alarm's state, only when it changes");
  if (mqtt["qos"].integer(0, 1) == 0) {
    broker.qos = Qos::at_most_once;
    mqtt["qos"].warn("qos 0 gives up the promise of delivery: what is on its way when the link breaks is lost unseen");
  }
  broker.max_messages_per_second = mqtt["max_messages_per_second"].integer(1, kHighestRate);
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

std::optional<std::string> read_identifier(const Item& item, size_t longest) {
  auto text = item.text();
  if (text && (text->empty() || text->size() > longest || printable(*text) != *text || trim(*text) != *text ||
               has_character_barred_by_mqtt(*text))) {
    item.forbid(fmt::format("{} is not fit; use 1 to {} bytes of plain text", quote(*text), longest));
    return std::nullopt;
  }
  return text;
}

void read_mqtt(const Item& item, const std::filesystem::path& folder, MapUse use, BusMap& map) {
  item.allow({"url", "prefix", "version", "keepalive", "username", "password", "password_file", "tls", "home_assistant",
              "client_id", "retain", "qos", "max_messages_per_second", "proxy", "plain_values"});
  BrokerSettings& broker = map.broker;
  const Item urls = item.required("url", "mqtt://localhost:1883");
  if (urls.list().empty()) urls.forbid("has no value; write it like mqtt://localhost:1883");
  for (const Item& entry : urls.list()) {
    auto url = read_broker_url(entry);
    if (url && !url->tls && url->address.port == kUsualTlsPort)
      entry.warn("port 8883 usually speaks TLS; if so, begin the URL with mqtts://");
    if (url) broker.urls.push_back(std::move(*url));
  }
  yaml::assign(map.prefix, read_prefix(item["prefix"]));
  if (const auto version = item["version"].choice({"3.1.1", "5", "5.0"})) {
    broker.version = *version == 0 ? MqttVersion::v3_1_1 : MqttVersion::v5;
  }
  if (const auto keepalive = item["keepalive"].duration(1s, 18h)) {
    broker.keepalive = std::chrono::duration_cast<std::chrono::seconds>(*keepalive);
    if (broker.keepalive != *keepalive) item["keepalive"].forbid("must be whole seconds, like 15s");
  }
  broker.client_id = read_identifier(item["client_id"], kLongestClientId).value_or(map.prefix + "-" + map.gateway_id);
  broker.proxy = read_proxy(item["proxy"]);
  read_delivery(item, broker);
  const SecretFiles files{folder, use == MapUse::start ? &map.awaited_files : nullptr,
                          "Messages wait in the outbox until it is there"};
  read_credentials(item, files, use, broker);
  read_tls(item["tls"], files, broker);
  yaml::assign(map.home_assistant, item["home_assistant"].flag());
  yaml::assign(map.plain_values, item["plain_values"].flag());
}

}  // namespace penstock
