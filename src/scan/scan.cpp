#include "scan/scan.h"

#include <fmt/format.h>

#include "config/map/load.h"
#include "drivers/models.h"
#include "model/text.h"
#include "scan/existing_map.h"
#include "scan/search.h"
#include "terminal/terminal.h"

namespace penstock::cli {
namespace {

namespace fs = std::filesystem;

/// Loads a map of the form that will be printed, so that a bad broker, port, baud rate or profile shows before the
/// search.
tl::expected<BusMap, std::string> try_out(FoundMap map, const ScanOptions& options) {
  const std::vector<int>& bauds = options.scope.bauds;
  for (const int baud : bauds.empty() ? std::vector{SerialSettings().baud} : bauds) {
    const int address = static_cast<int>(map.finds.size()) + 1;
    map.finds.push_back({{.address = address, .serial = {baud}}, "gl-fcl1210", "trial"});
  }
  map.knows_serial = true;
  // A map that lies among the profiles is not taken for one of them.
  const std::string file = options.add_to.empty() ? "map" : options.add_to;
  auto loaded = parse_bus_map(map_text(map), file, built_in_models());
  if (loaded) return *std::move(loaded);
  const std::string& error = loaded.error().front();
  return tl::unexpected(error.starts_with(file + ":") ? error.substr(error.find(": ", file.size()) + 2) : error);
}

std::vector<std::string> folders_of(const std::vector<std::string>& profiles) {
  std::vector<std::string> folders;
  for (const std::string& named : profiles) {
    std::error_code error;
    const fs::path path = fs::absolute(named, error).lexically_normal();
    const fs::path folder = fs::is_regular_file(path, error) || !path.has_filename() ? path.parent_path() : path;
    if (std::ranges::count(folders, folder.string()) == 0) folders.push_back(folder.string());
  }
  return folders;
}

Medium medium_of(const LineSettings& line) {
  std::error_code unresolved;
  if (line.tcp) return Medium::tcp;
  return fs::canonical(line.path, unresolved).string().starts_with("/dev/pts/") ? Medium::pseudo_terminal
                                                                                : Medium::adapter;
}

std::vector<std::string> port_notes(const LineSettings& line, Medium medium) {
  if (medium == Medium::tcp) return {"The baud rate and parity are the server's own, and cannot be seen from here."};
  if (medium == Medium::pseudo_terminal)
    return {"A pseudo-terminal carries no parity or data bits, so those are assumed."};
  std::error_code error;
  for (const auto& link : fs::directory_iterator("/dev/serial/by-id", error)) {
    if (link.path() != line.path && fs::canonical(link, error) == fs::canonical(line.path, error))
      return {fmt::format("This name for the port stays when it is plugged in anew: {}", link.path().string())};
  }
  return {};
}

/// Never over another file, and to standard output rather than nowhere.
bool deliver(const std::string& text, const std::string& output) {
  if (!output.empty()) {
    std::FILE* file = std::fopen(output.c_str(), "wx");
    const bool written = file != nullptr && std::fputs(text.c_str(), file) >= 0;
    if (file != nullptr && std::fclose(file) == 0 && written) return true;
    complain(fmt::format("cannot write {}: {}", output, error_text(errno)));
  }
  emit(stdout, text);
  return is_output_whole() && output.empty();
}

void tell_what_was_left_out(const FoundMap& map, bool heard_jenco, const SearchScope& scope) {
  if (!heard_jenco || !scope.protocols.empty()) {
    return tell("Other line settings were not searched to the end. For those, add --all.");
  }
  if (map.finds.empty()) tell("Something acknowledges like a Jenco meter, but sends no sound page.");
  tell("Other protocols were left untried, as their bytes could press a Jenco meter's keys.");
  tell("To try them all the same, name them: --protocol jenco,modbus-rtu,shinko,modbus-ascii");
}

ExitStatus add_finds(const FoundMap& map, const ExistingMap& existing, const std::string& file) {
  const auto added = existing.add(map);
  if (!added) {
    complain(added.error());
    if (!map.profile_dirs.empty()) tell(printable("Its profile_dirs must name " + folders_text(map.profile_dirs)));
    emit(stdout, port_text(map, "line1", {}));
    return ExitStatus::failure;
  }
  tell(*added == 0
           ? fmt::format("Nothing new of a known model was found, and {} is as it was.", printable(file))
           : fmt::format("Added {} to {}, with `commands: operate`. Next: `penstock check`, and start the gateway.",
                         count_of(*added, "device"), printable(file)));
  return ExitStatus::success;
}

ExitStatus conclude(const FoundMap& map, const ScanOptions& options, const ExistingMap* existing) {
  if (map.finds.empty()) {
    complain(
        "no instrument was found; check power and wiring, and try A and B swapped. --baud, --format and --timeout "
        "widen the search");
    return ExitStatus::failure;
  }
  for (const std::string& note : map.notes) tell(printable(note));
  if (existing != nullptr) return add_finds(map, *existing, options.add_to);
  const bool delivered = deliver(map_text(map), options.output);
  if (!delivered || std::ranges::all_of(map.finds, &std::string::empty, &Find::model)) return ExitStatus::failure;
  tell("The map says `commands: operate`: whoever may publish to the broker can change setpoints and calibrate.");
  tell(options.output.empty()
           ? "Next: save the map as a file, put in your broker's address, and try `penstock check --config FILE`."
           : fmt::format("Next: see to the broker's address in {0}, and try `penstock check --config {0}`.",
                         printable(options.output)));
  return ExitStatus::success;
}

ExitStatus search_line(FoundMap map, const BusMap& trial, const ScanOptions& options, const ExistingMap* existing) {
  const LineSettings& line = trial.ports.front().line;
  ModelList models = existing != nullptr ? existing->models() : ModelList();
  models.insert(models.end(), trial.models.begin(), trial.models.end());
  const KnownProfiles known = know_profiles(models);
  const Medium medium = medium_of(line);
  if (plan_search(options.scope, medium, known).empty()) {
    complain(
        "these options leave nothing to try: modbus-rtu needs 8 data bits, modbus-tcp needs host:port, and each "
        "protocol has its own addresses");
    return ExitStatus::bad_input;
  }
  Waiter waiter;
  const Interrupts interrupts(waiter);
  Prober prober(line, std::max(Endpoint().timeout, options.timeout));
  prober.keep_off(known.commands);
  const bool has_no_adapter = options.scope.protocols.size() == 1 && !traits_of(options.scope.protocols.front()).serial;
  if (const auto opened = prober.open().and_then([&] { return has_no_adapter ? WireResult() : prober.detect_echo(); });
      !opened) {
    complain(opened.error());
    return ExitStatus::failure;
  }
  map.echo = prober.line().echo;
  map.notes = port_notes(line, medium);
  tell(fmt::format("Scanning {}. It only reads. Ctrl-C ends it with what is found by then.", to_string(line)));
  for (const KnownProfile& profile : known.profiles) {
    if (profile.lost_clues)
      tell(fmt::format("{} cannot be identified: its `identify` reads a register that is a command in some profile.",
                       profile.model->name));
  }
  if (map.echo) tell("The adapter hears its own sending, so the map gets `echo: true`.");

  BusSearch search(prober, options.scope, known, medium, options.timeout, interrupts);
  search.run();
  map.finds = search.finds;
  if (!search.problem.empty()) complain(search.problem);
  if (interrupts.count() > 0) {
    tell("Stopped early, so there may be more instruments.");
  } else if (search.cut_short) {
    tell_what_was_left_out(map, prober.heard_jenco(), options.scope);
  }
  if (map.finds.empty() && (interrupts.count() > 0 || !search.problem.empty())) return ExitStatus::failure;
  const ExitStatus status = conclude(map, options, existing);
  return search.problem.empty() ? status : ExitStatus::failure;
}

}  // namespace

ExitStatus scan(const ScanOptions& options) {
  std::error_code error;
  const std::string& place = options.place;
  const bool tcp = place.find(':') != place.npos && place.find('/') == place.npos && !fs::exists(place, error);
  const FoundMap map{.broker = options.broker,
                     .place = tcp ? place : fs::absolute(place, error).string(),
                     .tcp = tcp,
                     .knows_serial = !tcp || !options.scope.bauds.empty(),
                     .profile_dirs = folders_of(options.profiles)};
  const auto trial = try_out(map, options);
  if (!trial) {
    complain(trial.error());
  } else if (!options.output.empty() && fs::exists(options.output, error)) {
    complain(options.output + " exists, and is left as it is; give another name, or use --add-to");
  } else if (options.add_to.empty()) {
    return search_line(map, *trial, options, nullptr);
  } else if (const auto existing = ExistingMap::open(options.add_to)) {
    return search_line(map, *trial, options, &*existing);
  } else {
    complain(existing.error());
  }
  return ExitStatus::bad_input;
}

}  // namespace penstock::cli
