#include <fmt/format.h>

#include "config/map/reading.h"
#include "config/yaml/values.h"
#include "model/text.h"

namespace penstock {
namespace {

using yaml::Item;

/// Linux shortens any longer delay without telling.
constexpr Duration kLongestRtsDelay = 100ms;
constexpr size_t kLongestTitle = 256;

void read_timing(const Item& item, Endpoint& endpoint) {
  yaml::assign(endpoint.timeout, item["timeout"].duration(1ms, 1min));
  yaml::assign(endpoint.retries, item["retries"].integer(0, 10));
  yaml::assign(endpoint.gap, item["gap"].duration(0s, 10s));
}

std::chrono::milliseconds read_rts_delay(const Item& item) {
  const Duration delay = item.duration(0s, kLongestRtsDelay).value_or(0s);
  if (delay % 1ms != 0s) item.forbid("must be whole milliseconds, like 2ms");
  return std::chrono::duration_cast<std::chrono::milliseconds>(delay);
}

Rs485Settings read_rs485(const Item& item) {
  item.allow({"rts_on_send", "delay_before", "delay_after"});
  if (item.is(yaml::TreeNode::Kind::empty)) item.forbid("has no value; write rs485: {} for the defaults, or remove it");
  return {item["rts_on_send"].choice({"high", "low"}).value_or(0) == 0, read_rts_delay(item["delay_before"]),
          read_rts_delay(item["delay_after"])};
}

std::optional<int> read_device_address(const Item& item, const ProtocolSupport& support) {
  const std::string text = item.text().value_or("");
  const auto typed = yaml::parse_real(text);
  if (typed && typed == traits_of(support.protocol).broadcast) {
    item.forbid(fmt::format("{} is the broadcast address in {}, to which no instrument answers; use {} to {}", text,
                            to_string(support.protocol), support.lowest_address, support.highest_address));
    return std::nullopt;
  }
  const ProtocolTraits& traits = traits_of(support.protocol);
  if (!is_modbus(traits.protocol)) return item.integer(support.lowest_address, support.highest_address);
  // A Modbus TCP server that is the instrument itself often answers only these.
  if (!traits.serial && (typed == 0 || typed == kHighestUnit)) return item.integer(0, kHighestUnit);
  const bool is_reserved = traits.serial && support.highest_address == kHighestModbusAddress &&
                           typed > kHighestModbusAddress && typed <= kHighestUnit;
  if (!is_reserved) return item.integer(support.lowest_address, support.highest_address);
  item.warn(
      fmt::format("address {} is reserved in Modbus, and on some models every instrument answers it, and obeys its "
                  "writes; use it only with one such instrument on the line",
                  text));
  return item.integer(0, kHighestUnit);
}

class PortReader {
 public:
  PortReader(const std::filesystem::path& folder, const ModelList& models, std::string_view faulty_profiles)
      : folder_(folder), models_(models), faulty_profiles_(faulty_profiles), model_names_(model_names(models)) {}

  void read(const Item& item, BusMap& map) {
    item.allow({"name", "enabled", "path", "tcp", "serial", "timeout", "retries", "gap", "echo", "rs485", "devices"});
    port_is_enabled_ = item["enabled"].flag().value_or(true);
    PortConfig port{.name = read_unique_name(item, "port", port_names_), .line = read_line(item)};
    PortConfig disabled = port;
    Endpoint unused;
    read_timing(item, unused);
    addresses_.clear();
    protocols_.clear();
    const std::vector<Item> devices = item["devices"].list();
    port.devices.reserve(devices.size());
    for (const Item& device : devices)
      (is_enabled(device) ? port : disabled).devices.push_back(read_device(device, item));
    if (devices.empty()) {
      read_serial(item["serial"], {}, {});
      item.warn("this port has no devices; list them under devices");
    }
    check_protocols(item);
    if (!port.devices.empty() || (devices.empty() && port_is_enabled_)) map.ports.push_back(std::move(port));
    if (!disabled.devices.empty()) map.disabled.push_back(std::move(disabled));
  }

 private:
  using Lines = std::map<std::string, int>;

  [[nodiscard]] bool is_enabled(const Item& device) const {
    return device["enabled"].flag().value_or(true) && port_is_enabled_;
  }

  static void warn_of_odd_path(const Item& item) {
    const std::string text = item.text().value_or("");
    if (text.starts_with("dev/"))
      return item.warn(fmt::format("path {} lacks its first slash; write /{}", quote(text), text));
    const std::string word = lower_case(text.substr(text.find_last_of("/\\") + 1));
    if (word.starts_with("com") && word.find_first_not_of("0123456789:", 3) == std::string::npos)
      return item.warn(
          fmt::format("path {} is a Windows name; on Linux a port is like /dev/ttyUSB0, and `ls /dev/serial/by-id` "
                      "lists the adapters",
                      quote(text)));
    if (text.starts_with("/dev/ttyusb") || text.starts_with("/dev/ttyacm"))
      return item.warn("letter case counts in a path; write it like /dev/ttyUSB0");
    if (text.find('/') != std::string::npos && text.find("://") == std::string::npos) return;
    const std::string lead = fmt::format("path {} means a file in the map's folder", quote(text));
    if (word.find_first_of(":.") != std::string::npos) {
      item.warn(fmt::format("{}; for a server, write tcp: {}{}", lead, text.substr(text.rfind('/') + 1),
                            word.find(':') == std::string::npos ? ":PORT" : ""));
    } else if (word.starts_with("tty") || word.starts_with("serial")) {
      item.warn(fmt::format("{}; write /dev/{}", lead, text));
    }
  }

  static std::string read_unique_name(const Item& item, std::string_view what, Lines& taken) {
    const auto name = item.required("name", "basin").name();
    if (!name) return "";
    const auto [first, fresh] = taken.emplace(*name, item.line());
    if (!fresh) {
      item.error(
          fmt::format("the name {} is taken by the {} on line {}; choose another", quote(*name), what, first->second));
    }
    return *name;
  }

  static std::optional<HostPort> read_server(const Item& item) {
    const std::string text = item.text().value_or("");
    if (!text.starts_with("/dev/")) return read_host_port(item);
    item.forbid(quote(text) + " is not host:port; a serial port goes under the key path");
    return std::nullopt;
  }

  LineSettings read_line(const Item& item) {
    LineSettings line;
    const Item where = item.one_of({"path", "tcp"});
    std::string identity;
    if (where.key() == "tcp") {
      line.tcp = read_server(where);
      if (line.tcp) identity = lower_case(to_string(line));
      item["rs485"].forbid("is a mode of a local serial port; remove it, and set up the serial server itself");
    } else if (const auto path = read_path(where, folder_)) {
      line.path = path->string();
      std::error_code unresolved;
      identity = std::filesystem::weakly_canonical(*path, unresolved).string();
      if (unresolved) identity = line.path;
      if (!std::filesystem::exists(*path, unresolved)) warn_of_odd_path(where);
    }
    if (!port_is_enabled_) identity.clear();
    const auto [first, fresh] = places_.emplace(identity, item.line());
    if (!fresh && !identity.empty()) {
      where.error(fmt::format("{} is also the port on line {}; list all its devices under one port", to_string(line),
                              first->second));
    }
    yaml::assign(line.echo, item["echo"].flag());
    if (item["rs485"]) line.rs485 = read_rs485(item["rs485"]);
    return line;
  }

  DeviceConfig read_device(const Item& item, const Item& port) {
    yaml::Keys keys{"name", "title", "enabled", "model", "protocol", "address", "serial", "timeout", "retries", "gap"};
    keys.insert(keys.end(), {"interval", "points", "publish", "commands", "secrets", "limits", "max_writes_per_hour"});
    keys.insert(keys.end(), {"calibration_due", "operator_timeout", "stable_for", "temperature_unit", "alarms"});
    item.allow(keys);
    DeviceConfig device{.name = read_unique_name(item, "device", device_names_)};
    if (device.name == kGatewayDevice)
      item["name"].forbid(quote(device.name) + " is the gateway's own; choose another");
    yaml::assign(device.title, item["title"].text());
    if (device.title.size() > kLongestTitle || !is_utf8(device.title))
      item["title"].forbid(fmt::format("is not fit; use up to {} bytes of UTF-8", kLongestTitle));
    device.model = read_model(item.required("model", "twinno-t6000-ph"));
    if (device.model) {
      yaml::assign(device.endpoint.timeout, device.model->timeout);
      yaml::assign(device.endpoint.gap, device.model->gap);
      device.endpoint.reads_holding_as_input = device.model->profile && device.model->profile->reads_holding_as_input;
    }
    for (const Item& owner : {port, item}) read_timing(owner, device.endpoint);
    read_reach(item, port, device);
    read_points(item["points"], device);
    share_model(device);
    read_device_options(item, device);
    return device;
  }

  ModelRef read_model(const Item& item) {
    const std::string name = lower_case(item.text().value_or(""));
    const auto is_named = [&name](const auto& model) { return model->name == name; };
    if (const auto loaded = std::ranges::find_if(models_, is_named); loaded != models_.end()) return {*loaded};
    if (!name.empty() && faulty_profiles_.find(name) != std::string_view::npos) return {};
    const auto index = item.choice({model_names_.begin(), model_names_.end()});
    return index ? ModelRef{models_.emplace_back(find_model(models_, model_names_[*index]))} : ModelRef{};
  }

  /// Neighbours with the same `points` need only one copy of their model.
  void share_model(DeviceConfig& device) {
    if (device.points.empty()) return;
    if (last_points_ == device.points && last_changed_ == device.model) device.model = last_changed_;
    last_points_ = device.points;
    last_changed_ = device.model;
  }

  /// Null after an error.
  static const ProtocolSupport* read_support(const Item& item, const ModelRef& model) {
    const auto protocol = read_protocol(item);
    if (!model || (item && !protocol)) return nullptr;
    yaml::Keys spoken;
    for (const ProtocolSupport& support : model->protocols) {
      if (!protocol || support.protocol == *protocol) return &support;
      spoken.push_back(to_string(support.protocol));
    }
    item.error(fmt::format("{} does not speak the protocol {}; use {}", model->name, item.text().value_or(""),
                           fmt::join(spoken, " or ")));
    return nullptr;
  }

  void claim_address(const Item& item, const DeviceConfig& device) {
    const int address = device.endpoint.address;
    const auto [first, fresh] =
        addresses_.try_emplace({traits_of(device.endpoint.protocol).family, address}, device.name, item.line());
    if (fresh) return;
    item.error(fmt::format("{} and {} (line {}) both have address {} on this port; give each its own", device.name,
                           first->second.first, first->second.second, address));
  }

  /// Protocol, address and serial settings.
  void read_reach(const Item& item, const Item& port, DeviceConfig& device) {
    const std::optional<int> factory_address = device.model ? device.model->address : std::nullopt;
    const Item address_item = factory_address ? item["address"] : item.required("address", "1");
    const ProtocolSupport* support = read_support(item["protocol"], device.model);
    if (support == nullptr) {
      std::ignore = address_item.integer(0, 255);
      for (const Item& owner : {port, item}) read_serial(owner["serial"], {}, {});
      return;
    }
    Endpoint& endpoint = device.endpoint;
    endpoint.protocol = support->protocol;
    const ProtocolTraits& traits = traits_of(endpoint.protocol);
    protocols_.emplace(endpoint.protocol, item["protocol"]);

    if (const auto address = address_item ? read_device_address(address_item, *support) : factory_address) {
      endpoint.address = *address;
      // A spare may wait at the address of the one that it is to replace.
      if (is_enabled(item)) claim_address(address_item, device);
    }

    const std::vector<int>& rates = device.model->baud_rates;
    endpoint.serial = read_serial(item["serial"], read_serial(port["serial"], support->serial, rates), rates);
    const Item serial = item["serial"] ? item["serial"] : port["serial"];
    if (!traits.serial) {
      if (serial) serial.warn(fmt::format("serial has no effect with {}; remove it", traits.name));
      return;
    }
    if (endpoint.serial.data_bits == 7 && traits.needs_8_data_bits) {
      serial.error(fmt::format("{} needs 8 data bits, not 7; give {} a serial setting like {}",
                               to_string(endpoint.protocol), device.name, to_string(support->serial)));
    }
    if (!rates.empty() && std::ranges::count(rates, endpoint.serial.baud) == 0) {
      serial.warn(fmt::format("{} is not known to run at {} baud; its rates are {}", device.model->name,
                              endpoint.serial.baud, fmt::join(rates, ", ")));
    }
  }

  void check_protocols(const Item& port) const {
    const bool shared = protocols_.size() > 1;
    for (const auto& [protocol, item] : protocols_) {
      const ProtocolTraits& traits = traits_of(protocol);
      if (shared && !traits.sharing_hazard.empty()) item.warn(std::string(traits.sharing_hazard));
      if (traits.serial) continue;
      if (port["path"]) {
        item.error(fmt::format("{} needs a port with tcp: host:port; on a serial port use modbus-rtu", traits.name));
      } else if (shared) {
        item.error(
            fmt::format("{0} cannot share a port with a serial protocol; give all its devices {0}", traits.name));
      }
      if (port["echo"].flag().value_or(false))
        port["echo"].forbid(fmt::format("does not apply to {}; remove it", traits.name));
    }
  }

  const std::filesystem::path& folder_;
  /// With those of the library that have been asked for.
  ModelList models_;
  std::string_view faulty_profiles_;
  bool port_is_enabled_ = true;
  std::vector<std::string> model_names_;
  SitePoints last_points_;
  ModelRef last_changed_;
  Lines port_names_;
  Lines device_names_;
  Lines places_;
  /// For the port being read: who has each address, on which line, and where each protocol first appears.
  std::map<std::pair<std::string_view, int>, std::pair<std::string, int>> addresses_;
  std::map<Protocol, Item> protocols_;
};

/// The same from whatever folder the gateway is started. Links stay, as their targets change with each replugging.
std::string lasting_name_of(const LineSettings& line) {
  if (line.tcp) return lower_case(to_string(line));
  std::error_code error;
  const std::filesystem::path whole = std::filesystem::absolute(line.path, error);
  return printable(error ? line.path : whole.lexically_normal().string());
}

}  // namespace

void read_ports(const Item& list, const std::filesystem::path& folder, std::string_view faulty_profiles, BusMap& map) {
  PortReader reader(folder, map.models, faulty_profiles);
  for (const Item& item : list.list()) reader.read(item, map);
  for (PortConfig& port : map.ports) {
    const std::string line = lasting_name_of(port.line);
    for (DeviceConfig& device : port.devices) device.site = {map.gateway_id, line};
  }
  if (map.ports.empty() && map.disabled.empty())
    list.warn("there are no ports, so nothing is polled; list them under ports");
}

}  // namespace penstock
