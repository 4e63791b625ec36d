#include "cli/registers/path_target.h"

#include <fmt/format.h>
#include <netdb.h>
#include <sys/stat.h>

#include <array>
#include <set>

#include "config/yaml/item.h"
#include "drivers/models.h"
#include "model/text.h"

namespace penstock::cli {
namespace {

using Objection = std::optional<std::string>;

tl::expected<LineSettings, std::string> line_at(const std::string& place) {
  std::error_code error;
  const size_t colon = place.rfind(':');
  if (colon == place.npos || place.find('/') != place.npos || std::filesystem::exists(place, error))
    return LineSettings{.path = std::filesystem::absolute(place, error).string()};
  std::string host = place.substr(0, colon);
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
  const auto port = yaml::parse_whole(place.substr(colon + 1));
  if (host.empty() || !port || port->negative || port->magnitude < 1 || port->magnitude > UINT16_MAX)
    return tl::unexpected(quote(place) + " is neither a serial port nor host:port");
  return LineSettings{.tcp = HostPort{host, static_cast<int>(port->magnitude)}};
}

std::set<std::string> names_of_host(const std::string& host) {
  std::set<std::string> names{lower_case(host)};
  addrinfo* found = nullptr;
  if (::getaddrinfo(host.c_str(), nullptr, nullptr, &found) != 0) return names;
  const std::unique_ptr<addrinfo, decltype(&::freeaddrinfo)> owner(found, &::freeaddrinfo);
  for (; found != nullptr; found = found->ai_next) {
    std::array<char, NI_MAXHOST> text{};
    if (::getnameinfo(found->ai_addr, found->ai_addrlen, text.data(), text.size(), nullptr, 0, NI_NUMERICHOST) != 0)
      continue;
    const std::string number = text.data();
    names.insert(number.starts_with("::ffff:") ? number.substr(number.rfind(':') + 1) : number);
  }
  return names;
}

/// Under any of its names: a link in /dev/serial/by-id, or a host's number.
bool is_same_line(const LineSettings& one, const LineSettings& other) {
  if (one.tcp || other.tcp) {
    if (!one.tcp || !other.tcp || one.tcp->port != other.tcp->port) return false;
    const std::set<std::string> names = names_of_host(one.tcp->host);
    return std::ranges::any_of(names_of_host(other.tcp->host),
                               [&names](const std::string& name) { return names.contains(name); });
  }
  struct stat first{};
  struct stat second{};
  return one.path == other.path || (::stat(one.path.c_str(), &first) == 0 && ::stat(other.path.c_str(), &second) == 0 &&
                                    S_ISCHR(first.st_mode) && first.st_rdev == second.st_rdev);
}

/// A device with `enabled: false` may be on the wire all the same.
std::vector<const PortConfig*> ports_at(const std::vector<BusMap>& maps, const LineSettings& line) {
  std::vector<const PortConfig*> found;
  for (const BusMap& map : maps) {
    for (const auto* ports : {&map.ports, &map.disabled}) {
      for (const PortConfig& port : *ports) {
        if (is_same_line(port.line, line)) found.push_back(&port);
      }
    }
  }
  return found;
}

/// A protocol that is not Modbus has one make, whose factory setting it goes by.
SerialSettings usual_serial(Protocol protocol) {
  if (is_modbus(protocol)) return {};
  for (const auto& model : built_in_models()) {
    if (model->protocols.front().protocol == protocol) return model->protocols.front().serial;
  }
  return {};
}

Endpoint endpoint_for(const RegistersOptions& options, const DeviceConfig* device) {
  const Protocol protocol =
      options.protocol.value_or(device != nullptr ? device->endpoint.protocol : Endpoint().protocol);
  Endpoint endpoint = device != nullptr ? device->endpoint : Endpoint{.serial = usual_serial(protocol)};
  const int baud = options.baud.value_or(endpoint.serial.baud);
  endpoint.protocol = protocol;
  endpoint.address = *options.address;
  endpoint.serial = options.format.value_or(endpoint.serial);
  endpoint.serial.baud = baud;
  endpoint.timeout = options.timeout.value_or(endpoint.timeout);
  return endpoint;
}

Objection against_protocol(const PortTarget& target, const RawRegisters& registers) {
  const ProtocolTraits& traits = traits_of(target.endpoint.protocol);
  const int address = target.endpoint.address;
  if (!traits.sharing_hazard.empty()) return "a Jenco meter has no registers";
  if (!traits.serial && !target.line.tcp) return fmt::format("{} needs host:port", traits.name);
  if (traits.needs_8_data_bits && target.endpoint.serial.data_bits != 8)
    return fmt::format("{} needs 8 data bits", traits.name);
  if (address == traits.broadcast) return fmt::format("{} is the broadcast address of {}", address, traits.name);
  if (!is_modbus(traits.protocol)) {
    if (address > traits.broadcast) return fmt::format("{} has no address {}", traits.name, address);
    if (registers.table != Function::read_holding || registers.values.size() > 1)
      return fmt::format("{} has only holding registers, and writes one at a time", traits.name);
  }
  // A TCP gateway passes unit 0 on as a broadcast, and some makers have every instrument obey 254 or 255.
  const bool is_own_unit = !traits.serial && address == kHighestUnit;
  if (!registers.values.empty() && is_modbus(traits.protocol) && !is_own_unit &&
      (address == 0 || address > kHighestModbusAddress)) {
    return fmt::format("a write to address {} could be a broadcast; use the instrument's own", address);
  }
  return std::nullopt;
}

Objection against_sharing(const std::vector<const PortConfig*>& ports, const RegistersOptions& options) {
  for (const PortConfig* port : ports) {
    for (const DeviceConfig& device : port->devices) {
      if (traits_of(device.endpoint.protocol).sharing_hazard.empty() || options.despite_jenco) continue;
      return fmt::format(
          "the bus map has the Jenco meter {} on this port, which can take these bytes for key presses; to send them "
          "all the same, add --despite-jenco",
          device.name);
    }
  }
  return std::nullopt;
}

/// The whole port is closed to it: a device may have moved from the map's address, and a server may ignore the unit.
Objection against_writing(const PortTarget& target, bool is_mapped, const RegistersOptions& options) {
  if (target.device != nullptr)
    return fmt::format(
        "that is the device {0} of the bus map, whose limits and audit trail must apply; write with: penstock "
        "registers {0} ...",
        target.device->name);
  if (is_mapped)
    return "this port is in the bus map, whose limits and audit trail must apply; add the instrument there with "
           "`commands: service`, and write to it by its name";
  if (!options.service) return "no limits guard a write to a port; if you are sure of the register, add --service";
  return std::nullopt;
}

/// One that was passed over could leave its user believing that something was written, or recorded.
Objection against_idle_options(const PortTarget& target, const RegistersOptions& options, bool writes) {
  if (writes) {
    if (!options.write_multiple || is_modbus(target.endpoint.protocol)) return std::nullopt;
    return "--write-multiple is for Modbus; remove it";
  }
  for (const auto& [name, is_given] : {std::pair{"--service", options.service},
                                       {"--write-multiple", options.write_multiple},
                                       {"--user", !options.signature.user.empty()},
                                       {"--comment", !options.signature.comment.empty()}}) {
    if (is_given) return fmt::format("{} is for a write; remove it, or add --write", name);
  }
  return std::nullopt;
}

}  // namespace

tl::expected<PortTarget, std::string> path_target(const std::vector<BusMap>& maps, const RegistersOptions& options,
                                                  const RawRegisters& registers) {
  const auto line = line_at(options.place);
  if (!line) return tl::unexpected(line.error());
  const std::vector<const PortConfig*> ports = ports_at(maps, *line);
  PortTarget target{ports.empty() ? *line : ports.front()->line};
  target.line.echo = target.line.echo || options.echo;
  for (const PortConfig* port : ports) {
    for (const DeviceConfig& device : port->devices) {
      const bool is_of_family =
          !options.protocol || traits_of(*options.protocol).family == traits_of(device.endpoint.protocol).family;
      if (target.device == nullptr && is_of_family && device.endpoint.address == options.address)
        target.device = &device;
    }
  }
  target.endpoint = endpoint_for(options, target.device);
  Objection objection = against_protocol(target, registers);
  if (!objection && !registers.values.empty()) objection = against_writing(target, !ports.empty(), options);
  if (!objection) objection = against_sharing(ports, options);
  if (!objection) objection = against_idle_options(target, options, !registers.values.empty());
  if (objection) return tl::unexpected(*objection);
  return target;
}

}  // namespace penstock::cli
