#include "scan/likely_mistakes.h"

#include <fmt/format.h>

#include <array>

#include "drivers/models.h"
#include "model/jenco_pages.h"

namespace penstock::cli {
namespace {

constexpr Duration kPatienceForMistakes = 500ms;
/// The last also lets later replies pass, which another setting would be thanked for.
constexpr std::array<Duration, 2> kSlowTimeouts{2s, 5s};
constexpr Duration kTimeForJencoKnock = 10ms;
constexpr Duration kTimeForOnePort = 30s;

std::vector<SerialSettings> likely_serial_settings(const DeviceConfig& device) {
  using enum Parity;
  const SerialSettings& given = device.endpoint.serial;
  std::vector<SerialSettings> all{
      {given.baud, 8, none, 1}, {given.baud, 8, even, 1}, {given.baud, 8, odd, 1}, {given.baud, 8, none, 2}};
  if (!traits_of(device.endpoint.protocol).needs_8_data_bits)
    all.insert(all.end(), {{given.baud, 7, even, 1}, {given.baud, 7, odd, 1}});
  std::vector<int> bauds = device.model->baud_rates;
  if (bauds.empty()) bauds = {9600, 19200, 4800, 38400, 2400, 115200, 57600, 1200};
  for (SerialSettings format : {given, all[0], all[1]}) {
    for (const int baud : bauds) {
      format.baud = baud;
      if (std::ranges::count(all, format) == 0) all.push_back(format);
    }
  }
  std::erase(all, given);
  return all;
}

}  // namespace

std::vector<OtherSetting> likely_settings(const DeviceConfig& device, bool over_tcp) {
  std::vector<OtherSetting> settings;
  Endpoint given = device.endpoint;
  for (const Duration timeout : kSlowTimeouts) {
    if (given.timeout >= timeout) continue;
    settings.push_back({given, "timeout: " + format_duration(timeout)});
    settings.back().endpoint.timeout = timeout;
  }
  given.timeout = kPatienceForMistakes;
  for (const SerialSettings& serial : over_tcp ? std::vector<SerialSettings>() : likely_serial_settings(device)) {
    settings.push_back({given, "serial: " + to_string(serial)});
    settings.back().endpoint.serial = serial;
  }
  if (!traits_of(given.protocol).serial && given.address != kHighestUnit) {
    settings.push_back({given, fmt::format("address: {}", kHighestUnit)});
    settings.back().endpoint.address = kHighestUnit;
  }
  for (const ProtocolSupport& support : device.model->protocols) {
    const bool has_address = given.address >= support.lowest_address && given.address <= support.highest_address;
    if (support.protocol == given.protocol || !has_address || !(over_tcp || traits_of(support.protocol).serial))
      continue;
    OtherSetting other{given, fmt::format("protocol: {}", to_string(support.protocol))};
    other.endpoint.protocol = support.protocol;
    other.endpoint.serial = support.serial;
    other.endpoint.serial.baud = given.serial.baud;
    if (!over_tcp) other.keys += " and serial: " + to_string(other.endpoint.serial);
    settings.push_back(std::move(other));
  }
  return settings;
}

MistakeFinder::MistakeFinder(const PortConfig& port, Tracer tracer)
    : port_(port), prober_(port.line, kPatienceForMistakes, std::move(tracer)) {}

/// As a scan does, before it sends anything else.
std::string MistakeFinder::look_for_jenco() {
  constexpr std::string_view kHazard = "which could take their bytes for key presses";
  const auto is_at_risk = [](const DeviceConfig& device) {
    return !traits_of(device.endpoint.protocol).sharing_hazard.empty();
  };
  if (std::ranges::any_of(port_.devices, is_at_risk)) return fmt::format("this port has a Jenco meter, {}", kHazard);
  if (const WireResult opened = prober_.open(); !opened) return opened.error();
  for (int address = 0; address <= jenco::kHighestAddress && !prober_.heard_jenco(); ++address) {
    const Outcome outcome =
        prober_.knock({.protocol = Protocol::jenco, .address = address, .timeout = kTimeForJencoKnock}).outcome;
    if (outcome || outcome.error().kind != FaultKind::port_down) continue;
    // A Modbus TCP server hangs up on such bytes.
    if (!port_.line.tcp) return outcome.error().detail;
    break;
  }
  prober_.settle(Protocol::jenco, prober_.patience());
  return prober_.heard_jenco() ? fmt::format("a Jenco meter answers on this line, {}", kHazard) : "";
}

bool MistakeFinder::answers(const Endpoint& endpoint, const Request& read) {
  // A Modbus TCP server does not find its way back after bytes of another protocol.
  if (port_.line.tcp && !prober_.open()) return false;
  bool stirred = prober_.knock(endpoint, read).stirred;
  // A server may lose the first request of a connection.
  if (!stirred && port_.line.tcp && endpoint.timeout == kPatienceForMistakes)
    stirred = prober_.knock(endpoint, read).stirred;
  if (!stirred) return false;
  // It may have been the late answer to the setting before.
  prober_.settle(endpoint.protocol, Prober::kTimeToForgetNoise);
  return is_sign_of_life(prober_.knock(endpoint, read).outcome);
}

std::string MistakeFinder::advice_for(const DeviceConfig& device) {
  if (!traits_of(device.endpoint.protocol).sharing_hazard.empty()) return {};
  if (!hazard_) {
    hazard_ = look_for_jenco();
    give_up_at_ = system_clock().now() + kTimeForOnePort;
  }
  if (!hazard_->empty()) return "no other settings were tried: " + *hazard_;
  if (system_clock().now() > give_up_at_)
    return fmt::format("to try other settings, run: penstock read {}", device.name);
  const Request read = make_driver(device)->poll_plan().front().request;
  std::vector<OtherSetting> settings = likely_settings(device, port_.line.tcp.has_value());
  std::ranges::stable_partition(settings, [this](const OtherSetting& setting) { return setting.keys == last_keys_; });
  for (const auto& [endpoint, keys] : settings) {
    if (!answers(endpoint, read)) continue;
    // It may have woken up meanwhile, or take both.
    if (answers(device.endpoint, read)) return "it answers now, with the map's settings; raise retries if it sleeps";
    last_keys_ = keys;
    return "it answers with " + keys;
  }
  return fmt::format("it answers none of {} other likely settings; `penstock scan` looks at other addresses",
                     settings.size());
}

}  // namespace penstock::cli
