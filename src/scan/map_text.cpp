#include "scan/map_text.h"

#include <fmt/format.h>

#include <filesystem>
#include <sstream>

#include "model/text.h"

namespace penstock::cli {
namespace {

/// Plain where YAML allows it, as a person would write it.
std::string yaml_scalar(std::string_view text) {
  constexpr std::string_view kPlain = "abcdefghijklmnopqrstuvwxyz0123456789/._-:";
  if (!text.empty() && !text.ends_with(':') && lower_case(text).find_first_not_of(kPlain) == std::string::npos)
    return std::string(text);
  std::string escaped;
  for (const char letter : text) escaped.append(letter == '"' || letter == '\\' ? "\\" : "").push_back(letter);
  return "\"" + printable(escaped) + "\"";
}

/// In the name of a file that is there, `${` is meant as it stands. Anywhere else it names a variable, for the map to
/// read.
std::string yaml_path(std::string path) {
  std::error_code error;
  if (!std::filesystem::exists(path, error)) return yaml_scalar(path);
  for (size_t at = path.find("${"); at != std::string::npos; at = path.find("${", at + 2)) path.insert(at, "$");
  return yaml_scalar(path);
}

std::string device_text(const Find& find, const std::string& name, bool knows_serial) {
  const Endpoint& endpoint = find.endpoint;
  std::vector<std::string> lines{"- name: " + name, "  model: " + (find.model.empty() ? "YOUR-PROFILE" : find.model),
                                 fmt::format("  protocol: {}", to_string(endpoint.protocol)),
                                 fmt::format("  address: {}", endpoint.address)};
  if (knows_serial && traits_of(endpoint.protocol).serial) lines.push_back("  serial: " + to_string(endpoint.serial));
  if (endpoint.timeout > Endpoint().timeout) lines.push_back("  timeout: " + format_duration(endpoint.timeout));
  if (find.hides_temperature_unit) lines.emplace_back("  temperature_unit: celsius  # or fahrenheit");
  for (const std::string& secret : find.secrets) {
    if (&secret == find.secrets.data()) lines.emplace_back("  # secrets:  # its profile needs these for some writes");
    lines.push_back(fmt::format("  #   {}: YOURS", secret));
  }
  lines.emplace_back("  commands: operate  # none makes it read-only");
  std::string text;
  for (const std::string& doubt : find.doubts) text += fmt::format("# {}\n", doubt);
  for (const std::string& line : lines) text += fmt::format("{}{}\n", find.model.empty() ? "# " : "", line);
  return text;
}

}  // namespace

std::string indented(const std::string& lines, size_t spaces) {
  std::istringstream stream(lines);
  std::string text;
  for (std::string line; std::getline(stream, line);) text += std::string(spaces, ' ') + line + '\n';
  return text;
}

std::string folders_text(const std::vector<std::string>& folders) {
  std::string text;
  for (const std::string& folder : folders) text += (text.empty() ? "" : ", ") + yaml_path(folder);
  return text;
}

std::string devices_text(const FoundMap& map, std::set<std::string> names) {
  std::string text;
  for (const Find& find : map.finds) {
    const std::string stem = fmt::format("{}_{}", find.quantity, find.endpoint.address);
    std::string name = stem;
    for (int twin = 2; !names.insert(name).second; ++twin) name = fmt::format("{}_{}", stem, twin);
    text += device_text(find, name, map.knows_serial);
  }
  return text;
}

std::string port_text(const FoundMap& map, const std::string& name, std::set<std::string> names) {
  std::string text = fmt::format("- name: {}\n  {}: {}\n", name, map.tcp ? "tcp" : "path", yaml_path(map.place));
  if (map.echo) text += "  echo: true  # the adapter hears its own sending\n";
  for (const std::string& note : map.notes) text += fmt::format("  # {}\n", printable(note));
  return text + "  devices:\n" + indented(devices_text(map, std::move(names)), 4);
}

std::string map_text(const FoundMap& map) {
  return fmt::format(
      R"(# A bus map, made by penstock scan.
# With `commands: operate`, whoever may publish to the broker can change setpoints and calibrate.
gateway:
  id: plant1  # part of every topic, and different for each gateway
{}mqtt:
  url: {}  # your broker
record: {{period: 5min, keep: 400d}}  # for penstock history and penstock report
ports:
{})",
      map.profile_dirs.empty() ? "" : fmt::format("  profile_dirs: [{}]\n", folders_text(map.profile_dirs)),
      yaml_scalar(map.broker), indented(port_text(map, "line1", {}), 2));
}

}  // namespace penstock::cli
