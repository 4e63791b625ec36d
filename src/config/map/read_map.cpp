#include <fmt/format.h>

#include <sstream>

#include "config/map/load.h"
#include "config/map/reading.h"
#include "config/map/usual_places.h"
#include "config/yaml/source.h"
#include "model/text.h"

namespace penstock {
namespace {

namespace fs = std::filesystem;
using yaml::Item;

constexpr uint64_t kSmallestOutboxKiB = 16;

std::string unreadable(const fs::path& file, std::string_view reason) {
  return printable(
      fmt::format("{}:1:1: the file cannot be read: {}; check the path and its permissions", file.string(), reason));
}

std::vector<fs::path> profile_files(const Item& item, const fs::path& folder) {
  std::vector<fs::path> files;
  const auto directory = read_path(item, folder);
  if (!directory) return files;
  std::error_code failure;
  for (fs::directory_iterator entry(*directory, failure), end; !failure && entry != end; entry.increment(failure)) {
    if (!entry->path().filename().string().starts_with('.') && has_yaml_ending(entry->path()))
      files.push_back(entry->path());
  }
  if (failure) {
    item.error(fmt::format("the profile folder {} cannot be read: {}; create it, or take it out of profile_dirs",
                           directory->string(), failure.message()));
  }
  std::ranges::sort(files);
  return files;
}

/// The errors are those inside the profiles. `faulty` gets their names and texts.
LoadErrors load_profiles(const Item& list, const fs::path& map_file, ModelList& models, std::string& faulty) {
  LoadErrors errors;
  std::vector<ProfileText> profiles;
  for (const Item& item : list.list()) {
    for (const fs::path& file : profile_files(item, map_file.parent_path())) {
      std::error_code unknown;
      if (fs::equivalent(file, map_file, unknown)) continue;
      if (auto text = yaml::read_file(file)) {
        profiles.push_back({file, *std::move(text)});
      } else {
        errors.push_back(unreadable(file, text.error()));
        faulty += lower_case(file.stem().string()) + "\n";
      }
    }
  }
  const auto mind_name = [&list](const fs::path& file, const InstrumentModel& model) {
    if (!is_in_library(model.name)) return;
    list.warn(fmt::format("{} has the name of a shipped model, {}, and is used in its place",
                          printable(file.filename().string()), model.name));
  };
  for (const auto& [file, text] : parse_profiles(std::move(profiles), models, mind_name)) {
    const LoadErrors own = parse_profile(text, file, models).error();
    errors.insert(errors.end(), own.begin(), own.end());
    faulty += lower_case(file.stem().string() + "\n" + yaml::to_utf8(text) + "\n");
  }
  return errors;
}

void read_gateway(const Item& item, BusMap& map) {
  item.allow({"id", "state_dir", "profile_dirs", "log_level", "stats_interval"});
  const yaml::Keys levels{"trace", "debug", "info", "warning", "error", "warn"};
  if (const auto level = item["log_level"].choice(levels)) {
    map.log_level = levels[*level] == "warn" ? LogLevel::warning : static_cast<LogLevel>(*level);
  }
  if (const Item stats = item["stats_interval"]; stats.text())
    map.stats_interval = is_off(stats) ? std::nullopt : stats.duration(100ms, 24h);
}

/// With `only_its_part`, whatever `use` does not need is passed over.
tl::expected<BusMap, LoadErrors> read_parts(std::string_view text, const fs::path& file, const ModelList& built_in,
                                            MapUse use, bool only_its_part) {
  yaml::Report report(file.string());
  const yaml::Document document(text, report);
  const Item root(document, report);
  std::error_code no_working_directory;
  const fs::path absolute_file = fs::absolute(file, no_working_directory);
  const fs::path folder = absolute_file.parent_path();
  const auto needs = [&](MapUse part) { return !only_its_part || use == part; };

  BusMap map{.models = built_in, .is_whole = !only_its_part};
  LoadErrors errors;
  const Item gateway = needs(MapUse::broker) ? root.required("gateway", "{id: plant1}") : root["gateway"];
  if (needs(MapUse::state)) {
    map.state_dir = read_path(gateway["state_dir"], folder).value_or(default_state_dir(folder, use != MapUse::state));
    const std::string doubt =
        use == MapUse::start && !gateway["state_dir"] ? state_dir_warning(folder, map.state_dir) : "";
    if (!doubt.empty()) gateway.warn(doubt);
  }
  if (needs(MapUse::broker)) {
    yaml::assign(map.gateway_id, gateway.required("id", "plant1").name());
    read_mqtt(root.required("mqtt", "{url: \"mqtt://localhost:1883\"}"), folder, use, map);
  }
  if (needs(MapUse::ports)) {
    std::string faulty_profiles;
    errors = load_profiles(gateway["profile_dirs"], absolute_file, map.models, faulty_profiles);
    read_ports(root["ports"], folder, faulty_profiles, map);
  }
  if (!only_its_part) {
    root.allow({"gateway", "mqtt", "outbox", "metrics", "record", "web", "sparkplug", "ports"});
    read_gateway(gateway, map);
    root["outbox"].allow({"max_size"});
    yaml::assign(map.outbox_max_bytes, read_size(root["outbox"]["max_size"], kSmallestOutboxKiB));
    root["metrics"].allow({"listen"});
    map.metrics_listen = read_host_port(root["metrics"]["listen"]);
    read_record(root, map);
    read_web(root, folder, use, map);
    read_sparkplug(root["sparkplug"], map);
  }

  for (std::string& error : report.errors()) errors.push_back(std::move(error));
  if (!errors.empty()) return tl::unexpected(std::move(errors));
  if (!map.awaited_files.empty()) map.source = text;
  map.warnings = report.warnings();
  for (const auto& model : map.models)
    map.warnings.insert(map.warnings.end(), model->warnings.begin(), model->warnings.end());
  return map;
}

/// Blanks the other top-level keys, in which even the YAML may be broken.
std::string sections_for(MapUse use, std::string_view text) {
  const std::string_view needed = use == MapUse::ports ? "ports" : use == MapUse::broker ? "mqtt" : "gateway";
  std::istringstream lines(yaml::to_utf8(text));
  std::string kept;
  bool keeps = false;
  for (std::string line; std::getline(lines, line); kept += '\n') {
    if (!line.empty() && std::string_view(" \t#-").find(line[0]) == std::string_view::npos)
      keeps = line.starts_with("gateway") || line.starts_with("x-") || line.starts_with(needed);
    if (keeps) kept += line;
  }
  return kept;
}

}  // namespace

std::optional<fs::path> read_path(const Item& item, const fs::path& folder) {
  const auto text = item.text();
  if (!text) return std::nullopt;
  if (text->starts_with('~')) {
    item.forbid("begins with ~, which only a shell understands; write ${HOME} or the whole path");
    return std::nullopt;
  }
  // Left unresolved: a link such as /dev/serial/by-id/... must be followed afresh at each opening.
  return folder / (text->starts_with("./") ? text->substr(2) : *text);
}

tl::expected<BusMap, LoadErrors> parse_bus_map(std::string_view text, const fs::path& file, const ModelList& built_in,
                                               MapUse use) {
  auto whole = read_parts(text, file, built_in, use, false);
  if (whole || (use != MapUse::ports && use != MapUse::broker && use != MapUse::state)) return whole;
  auto part = read_parts(text, file, built_in, use, true);
  if (part) return part;
  auto sections = read_parts(sections_for(use, text), file, built_in, use, true);
  return sections ? std::move(sections) : std::move(part);
}

tl::expected<BusMap, LoadErrors> load_bus_map(const fs::path& file, const ModelList& built_in, MapUse use) {
  const auto text = yaml::read_file(file);
  if (!text) return tl::unexpected(LoadErrors{unreadable(file, text.error())});
  return parse_bus_map(*text, file, built_in, use);
}

}  // namespace penstock
