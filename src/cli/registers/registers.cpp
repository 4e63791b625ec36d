#include "cli/registers/registers.h"

#include <fmt/format.h>

#include "cli/registers/direct_port.h"
#include "cli/registers/register_view.h"
#include "cli/send/send.h"
#include "config/map/find_device.h"
#include "daemon/health_socket.h"
#include "model/json_view.h"
#include "model/text.h"
#include "terminal/terminal.h"

namespace penstock::cli {
namespace {

/// A Shinko meter gives one register to a request.
enum class Pace { all_at_once, one_by_one };

Pace pace_of(const PortTarget& target) {
  const bool is_plain_modbus =
      target.device != nullptr ? target.device->model->profile != nullptr : is_modbus(target.endpoint.protocol);
  return is_plain_modbus ? Pace::all_at_once : Pace::one_by_one;
}

/// Raw registers of a device, by commands to its gateway.
class GatewayWay {
 public:
  GatewayWay(const BusMap& map, const RegistersOptions& options)
      : map_(map), options_{.device = options.place, .signature = options.signature} {
    options_.timeout = options.timeout.value_or(options_.timeout);
  }

  WordsRead read(const Location& at) { return carry_out(Action::read_registers, {at.table, at.address, at.count}); }
  WordsRead write(RawRegisters registers) {
    registers.count = static_cast<uint16_t>(registers.values.size());
    return carry_out(Action::write_registers, registers);
  }

  /// The last command found no gateway, and was not sent.
  bool is_absent = false;

 private:
  WordsRead carry_out(Action action, const RawRegisters& registers) {
    const Answer answer = send_quietly(map_, options_, {.action = action, .registers = registers});
    is_absent = answer.found_no_gateway;
    if (answer.result.empty()) return tl::unexpected(answer.problem);
    const JsonView result = JsonView::parse(answer.result);
    if (result["status"].text() != "done")
      return tl::unexpected(fmt::format("{} ({}): {}", result["status"].text(), result["error"]["code"].text(),
                                        result["error"]["message"].text()));
    Words words;
    for (const JsonView& value : result["values"].members()) {
      const double number = value.number().value_or(-1);
      if (number >= 0 && number <= UINT16_MAX) words.push_back(static_cast<uint16_t>(number));
    }
    // A register that cannot be read is written with no values in the result.
    if (words.size() == registers.count || (is_write(action) && words.empty())) return words;
    return tl::unexpected<std::string>("the gateway's result does not hold the registers that were asked for");
  }

  const BusMap& map_;
  SendOptions options_;
};

template <class Way>
WordsRead read_all(Way& way, const RawRegisters& registers, Pace pace) {
  if (pace == Pace::all_at_once) return way.read({registers.table, registers.address, registers.count});
  Words words;
  for (int address = registers.address; words.size() < registers.count; ++address) {
    const WordsRead one = way.read({registers.table, static_cast<uint16_t>(address)});
    if (!one) return tl::unexpected(fmt::format("register {}: {}", address, one.error()));
    words.push_back(one->front());
  }
  return words;
}

/// A write that is done stays so, even if the registers behind it cannot be read.
template <class Way>
WordsRead with_the_rest(WordsRead written, Way& way, const RawRegisters& registers, Pace pace) {
  if (!written) return written;
  tell(written->empty() ? "done: acknowledged; it cannot be read back" : "done: written, and read back");
  if (written->empty() || written->size() == registers.count) return written;
  WordsRead all = read_all(way, registers, pace);
  if (!all) complain("only what was written is shown: " + all.error());
  return all ? all : written;
}

ExitStatus show_words(const WordsRead& words, const RawRegisters& registers, bool json) {
  if (!words) {
    complain(words.error());
    return ExitStatus::failure;
  }
  const Location first{registers.table, registers.address};
  if (json) {
    say(registers_json(first, *words));
  } else if (!words->empty()) {
    for (const std::string& line : register_lines(first, *words)) say(line);
  }
  return ExitStatus::success;
}

PortTarget target_of(const BusMap& map, const DeviceConfig& device, const RegistersOptions& options) {
  const auto port = std::ranges::find_if(
      map.ports, [&device](const PortConfig& one) { return find_named(one.devices, device.name) != nullptr; });
  PortTarget target{port->line, device.endpoint, &device};
  target.endpoint.timeout = options.timeout.value_or(device.endpoint.timeout);
  return target;
}

}  // namespace

ExitStatus registers_of_device(const BusMap& map, const RegistersOptions& options, const RawRegisters& registers) {
  const auto device = find_device(map, options.place);
  if (!device) {
    complain(device.error());
    return ExitStatus::bad_input;
  }
  const PortTarget target = target_of(map, **device, options);
  const Pace pace = pace_of(target);
  GatewayWay gateway(map, options);
  if (!registers.values.empty()) {
    const WordsRead written = gateway.write(registers);
    if (gateway.is_absent) tell("A device is written only by its gateway, which keeps the limits and the audit trail.");
    return show_words(with_the_rest(written, gateway, registers, pace), registers, options.json);
  }
  // The gateway is asked first, as a serial device server may let a second master onto its line.
  const WordsRead words = read_all(gateway, registers, pace);
  if (!gateway.is_absent || ask_gateway(map.state_dir).is_running) return show_words(words, registers, options.json);
  tell(printable(fmt::format("No gateway was found, so {} is read directly. The cause: {}", to_string(target.line),
                             words.error())));
  if (!options.signature.user.empty() || !options.signature.comment.empty())
    tell("A direct read is not recorded, so --user and --comment are not used.");
  DirectPort port(target);
  return show_words(read_all(port, registers, pace), registers, options.json);
}

ExitStatus registers_at_path(const std::vector<BusMap>& maps, const RegistersOptions& options,
                             const RawRegisters& registers) {
  const auto target = path_target(maps, options, registers);
  if (!target) {
    complain(target.error());
    return ExitStatus::bad_input;
  }
  DirectPort port(*target);
  const Pace pace = pace_of(*target);
  return show_words(registers.values.empty() ? read_all(port, registers, pace)
                                             : with_the_rest(port.write(registers, options), port, registers, pace),
                    registers, options.json);
}

}  // namespace penstock::cli
