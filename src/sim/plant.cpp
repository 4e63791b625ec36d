#include "sim/plant.h"

#include <fmt/core.h>

#include <algorithm>

#include "sim/report.h"

namespace penstock::sim {
namespace {

using Arguments = std::span<const std::string>;

bool contains(const std::vector<std::string>& names, std::string_view name) {
  return std::ranges::find(names, name) != names.end();
}

/// Words of the form [TABLE:]ADDRESS=VALUE[,VALUE...].
Outcome<Cells> parse_cells(Arguments words) {
  Cells cells;
  for (const auto& word : words) {
    const auto wrong =
        failure(sim::quoted(word) + " should be like 0x1A=750 or input:0=1,2,3, with 16-bit values and " +
                "a table out of " + listed(table_names()));
    const auto sides = split_at(word, '=');
    const auto place = split_at(sides[0], ':');
    const auto table = std::ranges::find(table_names(), place.size() == 1 ? "holding" : place[0]);
    auto address = parse_integer(place.back(), 0, 0xFFFF);
    if (sides.size() != 2 || place.size() > 2 || table == table_names().end() || !address) return wrong;
    for (const auto& text : split_at(sides[1], ',')) {
      const Cell cell{static_cast<Table>(table - table_names().begin() + 1), (*address)++};
      const auto value = cell.table < Table::holding ? parse_integer(text, 0, 1) : parse_integer(text, -32768, 65535);
      if (!value || cell.address > 0xFFFF) return wrong;
      cells[cell] = static_cast<uint16_t>(*value);
    }
  }
  return cells;
}

Outcome<> no_arguments(const std::string& verb, Arguments arguments) {
  if (arguments.empty()) return {};
  return failure(verb + " takes only a name");
}

Outcome<> command_line(Line& line, const std::string& verb, Arguments arguments) {
  if (verb == "set") {
    Options options(arguments);
    options.flag("paced", line.bus.paced);
    options.flag("echo", line.bus.echo);
    if (line.port->is_tcp()) {
      options.flag("lose_first", line.port->habits.loses_first_request);
      options.flag("close_after_reply", line.port->habits.closes_after_reply);
      options.duration("forget_after", line.port->habits.forgets_after);
    }
    return options.apply();
  }
  if (!contains({"plug", "unplug", "silence"}, verb)) return failure(verb + " is for a device, and this is a line");
  return no_arguments(verb, arguments).and_then([&]() -> Outcome<> {
    if (verb == "plug") return line.port->plug();
    if (verb == "silence") return line.port->go_silent();
    line.port->unplug();
    line.bus.discard();
    return {};
  });
}

Outcome<> swap_sensor(Instrument& instrument, Options options) {
  Sensor fitted;
  fitted.bind(options);
  return options.apply().map([&] {
    instrument.water.sensor = fitted;
    instrument.sensor_swapped();
  });
}

Outcome<> calibrate_at_keypad(Instrument& instrument, Arguments arguments, Time now) {
  static const std::vector<std::string> steps{"point", "end", "cancel"};
  const auto step = arguments.size() == 1 ? std::ranges::find(steps, arguments[0]) : steps.end();
  if (step == steps.end()) return failure("name one step: " + listed(steps));
  return instrument.calibrate(static_cast<KeypadStep>(step - steps.begin()), now);
}

Outcome<> command_device(Device& device, const std::string& verb, Arguments arguments, Time now) {
  Instrument& instrument = *device.instrument;
  if (verb == "set") {
    Options options(arguments);
    return device.configure(options);
  }
  if (verb == "pin") return instrument.water.pin(Options(arguments));
  if (verb == "unpin") return instrument.water.unpin(arguments);
  if (verb == "dip" && arguments.empty()) return failure("give the standard's value, as in: dip NAME ph=7");
  if (verb == "dip") return instrument.water.dip(Options(arguments));
  if (verb == "return") return no_arguments(verb, arguments).map([&] { instrument.water.return_sensor(); });
  if (verb == "swap") return swap_sensor(instrument, Options(arguments));
  if (verb == "calibrate") return calibrate_at_keypad(instrument, arguments, now);
  if (verb == "poke") return parse_cells(arguments).and_then([&](const Cells& c) { return instrument.poke(c); });
  if (verb == "keypad") return parse_cells(arguments).and_then([&](const Cells& c) { return instrument.keypad(c); });
  if (verb == "force") {
    if (instrument.link.protocol == Protocol::jenco) return failure("this model has no registers; set a field's text");
    return parse_cells(arguments).map([&](const Cells& cells) {
      for (const auto& [cell, value] : cells) device.forced[cell] = value;
    });
  }
  if (verb == "fault") {
    if (arguments.empty()) return failure("name a fault: " + listed(Fault::names()));
    return Fault::parse(arguments[0], Options(arguments.subspan(1)), instrument.link.protocol)
        .map([&](const Fault& fault) { device.faults.push_back(fault); });
  }
  if (!contains({"on", "off", "heal", "forget"}, verb)) return failure(verb + " is for a line, and this is a device");
  return no_arguments(verb, arguments).map([&] {
    if (verb == "heal") {
      device.faults.clear();
      device.forced.clear();
      device.babbling = false;
    } else if (verb == "forget") {
      device.counts = {};
      device.reads.clear();
      device.writes.clear();
    } else {
      device.on = verb == "on";
    }
  });
}

}  // namespace

Outcome<std::string> Plant::execute(std::string_view command, Time now) {
  static const std::vector<std::string> verbs{"line",   "device", "state",   "set",  "pin",    "unpin", "poke",
                                              "keypad", "force",  "fault",   "heal", "on",     "off",   "forget",
                                              "plug",   "unplug", "silence", "dip",  "return", "swap",  "calibrate"};
  const auto words = split_words(command);
  if (!words) return failure(words.error());
  if (words->empty()) return "";
  const std::string& verb = words->front();
  if (!contains(verbs, verb)) return failure("unknown command " + sim::quoted(verb) + "; there are: " + listed(verbs));
  if (words->size() == 1) {
    if (verb == "state") return describe(lines, now);
    return failure(verb + " needs a name");
  }

  const std::string& name = (*words)[1];
  const Arguments arguments = Arguments(*words).subspan(2);
  const auto nothing = [] { return std::string(); };
  if (verb == "line") return add_line(name, arguments).map(nothing);
  if (verb == "device") return add_device(name, arguments).map(nothing);
  if (Line* line = find_line(name)) {
    if (verb == "state") return no_arguments(verb, arguments).map([&] { return describe(*line); });
    return command_line(*line, verb, arguments).map(nothing);
  }
  Device* device = find_device(name);
  if (device == nullptr) return failure("nothing is named " + sim::quoted(name) + "; there are: " + listed(names()));
  device->advance(now);
  if (verb == "state") return no_arguments(verb, arguments).map([&] { return describe(*device, now); });
  return command_device(*device, verb, arguments, now).map(nothing);
}

Outcome<> Plant::add_line(const std::string& name, Arguments arguments) {
  if (auto checked = check_new_name(name); !checked) return checked;
  if (name == kStateFolder) return failure("the gateway's state folder has that name; choose another");
  Line line{name};
  line.bus.paced = paced_;
  int tcp = 0;
  Options options(arguments);
  options.integer("tcp", tcp, 0, 65535);
  options.flag("paced", line.bus.paced);
  options.flag("echo", line.bus.echo);
  if (auto applied = options.apply(); !applied) return applied;
  line.port = options.has("tcp") ? make_tcp_port(tcp) : make_terminal_port(folder_ / name);
  return line.port->plug().map([&] { lines.push_back(std::move(line)); });
}

Outcome<> Plant::add_device(const std::string& name, Arguments arguments) {
  if (auto checked = check_new_name(name); !checked) return checked;
  if (arguments.size() < 2) return failure("write: device NAME MODEL LINE [KEY=VALUE...]");
  auto playable = make_playable(arguments[0]);
  if (!playable) return failure(playable.error());
  Line* line = find_line(arguments[1]);
  if (line == nullptr)
    return failure("there is no line " + sim::quoted(arguments[1]) + "; add it first with: line NAME");

  Device device(name, *std::move(playable));
  Options options(arguments.subspan(2));
  if (auto configured = device.configure(options, true); !configured) return configured;
  if (device.instrument->link.protocol == Protocol::modbus_tcp && !line->port->is_tcp()) {
    return failure("modbus-tcp needs a line made with tcp=PORT");
  }
  line->bus.devices.push_back(std::move(device));
  return {};
}

Outcome<> Plant::check_new_name(const std::string& name) {
  const auto allowed = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c == '-'; };
  if (name.empty() || name.size() > 64 || !std::ranges::all_of(name, allowed)) {
    return failure(sim::quoted(name) + " is no name: use 1 to 64 letters, digits, _ and -");
  }
  if (find_line(name) != nullptr || find_device(name) != nullptr) return failure("the name " + name + " is taken");
  return {};
}

Line* Plant::find_line(std::string_view name) {
  const auto found = std::ranges::find(lines, name, &Line::name);
  return found == lines.end() ? nullptr : &*found;
}

Device* Plant::find_device(std::string_view name) {
  for (Line& line : lines) {
    const auto found = std::ranges::find(line.bus.devices, name, &Device::name);
    if (found != line.bus.devices.end()) return &*found;
  }
  return nullptr;
}

std::vector<std::string> Plant::names() const {
  std::vector<std::string> result;
  for (const Line& line : lines) {
    result.push_back(line.name);
    for (const Device& device : line.bus.devices) result.push_back(device.name);
  }
  return result;
}

std::vector<std::string> plant_of(const std::vector<std::string>& models) {
  constexpr size_t kLongestStem = 56;
  std::vector<std::string> commands;
  std::vector<std::string> taken;
  for (const std::string& model : models) {
    std::string stem = (names_a_file(model) ? std::filesystem::path(model).stem().string() : model);
    stem.resize(std::min(stem.size(), kLongestStem));
    std::ranges::replace_if(stem, [](unsigned char c) { return std::isalnum(c) == 0; }, '_');
    std::string name = stem;
    for (int twin = 2; contains(taken, name); ++twin) name = stem + "_" + std::to_string(twin);
    taken.push_back(name);
    commands.push_back(fmt::format("line line{}", taken.size()));
    commands.push_back(fmt::format("device {} \"{}\" line{}", name, model, taken.size()));
  }
  return commands;
}

const std::vector<std::string>& default_plant() {
  static const std::vector<std::string> commands{"line basin",   "device basin_ph shinko-feb-102-ph basin",
                                                 "line inlet",   "device inlet_ph twinno-t6000-ph inlet",
                                                 "line reactor", "device reactor_orp twinno-t6000-orp reactor",
                                                 "line contact", "device contact_chlorine twinno-t6555 contact",
                                                 "line outlet",  "device outlet_chlorine gl-fcl1210 outlet",
                                                 "line cooling", "device cooling_conductivity jenco-6308-ct cooling"};
  return commands;
}

}  // namespace penstock::sim
