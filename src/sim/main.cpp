#include <fmt/core.h>

#include <cstdio>
#include <fstream>

#include "sim/report.h"
#include "sim/server.h"

namespace penstock::sim {
namespace {

constexpr int kFailed = 1;
constexpr int kBadUsage = 2;

constexpr std::string_view kUsage = R"(Simulates water-quality instruments on pseudo-terminals and loopback TCP.

Usage: penstock-sim DIR [OPTION...]     run a plant, with its lines and its bus map (penstock.yaml) in DIR
       penstock-sim ctl DIR COMMAND...  send a command to the plant that runs in DIR

Options:
  --broker URL     the broker for the bus map (default mqtt://127.0.0.1:1883)
  --model MODEL    play this model, or this profile's file, on a line of its own; may be repeated
  --scenario FILE  build the plant from a file of commands, in place of the default plant
  -e COMMAND       the same for one command; may be repeated
  --empty          start with no lines and no bus map
  --unpaced        answer at once, not at the baud rate
  --version, --help

Commands:
  line NAME [tcp=PORT] [paced=off] [echo=on]
  device NAME MODEL|FILE LINE [protocol=P] [address=N] [baud=N] [KEY=VALUE...]
  state [NAME]                       print the plant, a line or a device as JSON
  pin DEVICE ph=4.01 ...             hold values; unpin DEVICE lets them drift again
  dip DEVICE ph=4.01 ...             put the sensor in a standard; return DEVICE puts it back
  swap DEVICE [KEY=VALUE...]         fit a new sensor
  calibrate DEVICE point|end|cancel  calibrate at the keypad
  set NAME KEY=VALUE...              change a line or a device; an unknown key lists the known ones
  poke|force|keypad DEVICE 0x1A=750  store registers, override their reads, or change them at the keypad
  fault DEVICE KIND [KEY=VALUE...]   spoil exchanges; heal DEVICE ends all faults
  off|on DEVICE                      cut a device off, or bring it back
  forget DEVICE                      clear its counts and its log of writes
  unplug|plug|silence LINE           pull the adapter, put it back, or mute a TCP line's connections
)";

struct Command {
  /// FILE:LINE, or the option that gave it.
  std::string origin;
  std::string text;
};

struct Invocation {
  std::filesystem::path folder;
  std::string broker = "mqtt://127.0.0.1:1883";
  bool paced = true;
  bool own_plant = false;
  std::vector<Command> commands;
};

int complain(const std::string& message, int status) {
  fmt::print(stderr, "penstock-sim: {}\n", message);
  return status;
}

Outcome<> read_scenario(const std::string& path, std::vector<Command>& commands) {
  std::ifstream file(path);
  std::string text;
  for (int number = 1; std::getline(file, text); ++number) {
    if (number == 1 && text.starts_with("\xEF\xBB\xBF")) text.erase(0, 3);
    commands.push_back({fmt::format("{}:{}", path, number), text});
  }
  if (!file.eof()) return system_failure("cannot read " + sim::quoted(path));
  return {};
}

Outcome<Invocation> parse_arguments(const std::vector<std::string>& arguments) {
  Invocation invocation;
  std::vector<std::string> models;
  for (size_t i = 0; i < arguments.size(); ++i) {
    const std::string& word = arguments[i];
    const bool builds = word == "--scenario" || word == "-e" || word == "--model";
    if ((builds || word == "--broker") && i + 1 == arguments.size()) return failure(word + " needs a value");
    invocation.own_plant = invocation.own_plant || builds || word == "--empty";
    if (word == "--broker") {
      invocation.broker = arguments[++i];
    } else if (word == "--scenario") {
      if (auto read = read_scenario(arguments[++i], invocation.commands); !read) return failure(read.error());
    } else if (word == "--model") {
      models.push_back(arguments[++i]);
    } else if (word == "-e") {
      ++i;
      invocation.commands.push_back({"-e " + sim::quoted(arguments[i]), arguments[i]});
    } else if (word == "--unpaced") {
      invocation.paced = false;
    } else if (!word.empty() && !word.starts_with('-') && invocation.folder.empty()) {
      invocation.folder = std::filesystem::absolute(word).lexically_normal();
    } else if (word != "--empty") {
      return failure("unexpected " + sim::quoted(word) + "; see --help");
    }
  }
  if (invocation.folder.empty()) return failure("name a folder for the lines and the bus map; see --help");
  // First, so that the other commands can change these devices.
  auto next = invocation.commands.begin();
  for (const auto& text : plant_of(models)) next = invocation.commands.insert(next, {"--model", text}) + 1;
  if (!invocation.own_plant) {
    for (const auto& text : default_plant()) invocation.commands.push_back({"the default plant", text});
  }
  return invocation;
}

Outcome<> write_map(const std::filesystem::path& path, const std::string& text) {
  std::string first_line;
  if (std::ifstream old(path); std::getline(old, first_line) && first_line != kMapHeading) {
    return failure(sim::quoted(path.string()) + " was not written by the simulator; move it, or name another folder");
  }
  // Renamed into place, so that whoever waits for the file finds it whole.
  const std::string draft = path.string() + ".new";
  if (!(std::ofstream(draft) << text << std::flush) || std::rename(draft.c_str(), path.c_str()) != 0) {
    return system_failure("cannot write " + sim::quoted(path.string()));
  }
  return {};
}

/// Copies, because the gateway loads a whole folder, and the user's may hold other YAML.
Outcome<> write_profiles(const Plant& plant) {
  const auto folder = plant.folder() / kProfileFolder;
  const auto profiles = own_profiles(plant.lines);
  if (profiles.empty()) return {};
  std::error_code error;
  std::filesystem::create_directory(folder, error);
  for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
    if (entry.path().extension() == ".yaml") std::filesystem::remove(entry, error);
  }
  for (const auto& [name, text] : profiles) {
    if (profiles.count(name) > 1) return failure("two different profiles have the name " + name + "; rename one");
    const auto path = folder / (name + ".yaml");
    if (!(std::ofstream(path) << text << std::flush))
      return system_failure("cannot write " + sim::quoted(path.string()));
  }
  return {};
}

int run_plant(const Invocation& invocation) {
  Server server;
  if (auto opened = server.open(invocation.folder); !opened) return complain(opened.error(), kFailed);
  Plant plant(invocation.folder, invocation.paced);
  for (const auto& [origin, text] : invocation.commands) {
    const auto done = plant.execute(text, std::chrono::steady_clock::now());
    if (!done) return complain(origin + ": " + done.error(), kBadUsage);
  }
  if (!plant.lines.empty()) {
    const auto path = invocation.folder / "penstock.yaml";
    if (auto done = write_profiles(plant); !done) return complain(done.error(), kFailed);
    if (auto done = write_map(path, bus_map(plant.lines, plant.folder(), invocation.broker)); !done)
      return complain(done.error(), kFailed);
    for (const Line& line : plant.lines) {
      for (const Device& device : line.bus.devices) {
        fmt::print("{:<22} {:<18} {}\n", device.name, device.model.name, line.port->location());
      }
    }
    fmt::print("Bus map: {}\n", path.string());
  }
  fmt::print("Ready. Ctrl-C stops it.\n");
  std::fflush(stdout);
  const auto ran = server.run(plant);
  return ran ? 0 : complain(ran.error(), kFailed);
}

int control(std::span<const std::string> arguments) {
  if (arguments.size() < 2) return complain("write: penstock-sim ctl DIR COMMAND...; see --help", kBadUsage);
  std::vector<std::string> words(arguments.begin() + 1, arguments.end());
  // The simulator may run in another folder.
  if (words.size() > 2 && words[0] == "device" && names_a_file(words[2]))
    words[2] = std::filesystem::absolute(words[2]).string();
  std::string command;
  for (const auto& word : words) {
    if (word.find_first_of("\"\n") != std::string::npos) {
      return complain("a word cannot hold a double quote or a line break", kBadUsage);
    }
    command += '"' + word + "\" ";
  }
  const auto answer = send_command(arguments[0], command);
  if (!answer) return complain(answer.error(), kFailed);
  if (!answer->empty()) fmt::print("{}\n", *answer);
  return 0;
}

int dispatch(const std::vector<std::string>& arguments) {
  for (const auto& word : arguments) {
    if (word != "--help" && word != "-h" && word != "--version") continue;
    fmt::print("{}", word == "--version" ? "penstock-sim " PENSTOCK_SIM_VERSION "\n" : kUsage);
    return 0;
  }
  if (!arguments.empty() && arguments[0] == "ctl") return control(std::span(arguments).subspan(1));
  const auto invocation = parse_arguments(arguments);
  return invocation ? run_plant(*invocation) : complain(invocation.error(), kBadUsage);
}

}  // namespace
}  // namespace penstock::sim

int main(int argc, char** argv) { return penstock::sim::dispatch({argv + 1, argv + argc}); }
