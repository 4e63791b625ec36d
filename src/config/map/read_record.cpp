#include <arpa/inet.h>
#include <fmt/format.h>

#include "config/map/reading.h"
#include "config/map/secret_files.h"
#include "model/local_time.h"
#include "model/text.h"

namespace penstock {
namespace {

using yaml::Item;

constexpr uint64_t kSmallestRecordKiB = 64;

/// The key alone, or `on`, takes the defaults.
bool is_turned_on(const Item& item, const yaml::Keys& keys) {
  if (item.is(yaml::TreeNode::Kind::scalar)) return item.flag().value_or(false);
  item.allow(keys);
  return static_cast<bool>(item);
}

bool is_loopback(const std::string& host) {
  in_addr address{};
  if (::inet_pton(AF_INET, host.c_str(), &address) == 1) return ntohl(address.s_addr) >> 24U == IN_LOOPBACKNET;
  return host == "::1" || lower_case(host) == "localhost";
}

}  // namespace

void read_record(const Item& root, BusMap& map) {
  const Item item = root["record"];
  if (!is_turned_on(item, {"period", "keep", "max_size"})) return;
  RecordSettings& record = map.record.emplace();
  if (const std::string warning = unknown_zone_warning(); !warning.empty()) item.warn(warning);
  if (is_off(item["period"])) item["period"].forbid("cannot be off; for no record, write record: off");
  yaml::assign(record.period, read_period(item["period"]));
  yaml::assign(record.keep, item["keep"].duration(1s));
  if (record.keep < record.period)
    item["keep"].forbid(
        fmt::format("is shorter than the period of {}; write it like 400d", format_duration(record.period)));
  yaml::assign(record.max_bytes, read_size(item["max_size"], kSmallestRecordKiB));
}

void read_web(const Item& root, const std::filesystem::path& folder, MapUse use, BusMap& map) {
  const Item item = root["web"];
  if (!is_turned_on(item, {"listen", "password_file"})) return;
  WebSettings web;
  yaml::assign(web.listen, read_host_port(item["listen"]));
  if (web.listen == map.metrics_listen)
    item.error("web and metrics listen on one address; remove metrics, as the web listener serves /metrics too");
  std::vector<std::filesystem::path> missing;
  const SecretFiles files{folder, use == MapUse::start ? &missing : nullptr, "The page stays off until a reload"};
  yaml::assign(web.password, read_password_file(item["password_file"], files));
  if (!item["password_file"] && !is_loopback(web.listen.host)) {
    item["listen"].warn(
        "the page listens beyond loopback with no password, so anyone who can reach it sees the readings and the "
        "record; add password_file");
  }
  if (missing.empty()) map.web = std::move(web);
}

}  // namespace penstock
