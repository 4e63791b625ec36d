#include "config/map/usual_places.h"

#include <fmt/format.h>
#include <unistd.h>

#include <cstdlib>
#include <optional>
#include <sstream>

#include "config/yaml/item.h"
#include "config/yaml/source.h"
#include "model/text.h"

namespace penstock {
namespace {

constexpr const char* kServiceFolder = "/etc/penstock";
constexpr const char* kServiceState = "/var/lib/penstock";

std::string variable_or_empty(const char* name) {
  const char* value = yaml::environment(name);
  return value != nullptr ? value : "";
}

std::filesystem::path users_state_dir() {
  if (const std::filesystem::path xdg = variable_or_empty("XDG_STATE_HOME"); xdg.is_absolute()) return xdg / "penstock";
  if (const std::filesystem::path home = variable_or_empty("HOME"); home.is_absolute())
    return home / ".local/state/penstock";
  return kServiceState;
}

/// When a gateway last started on it. Empty if none has, as far as can be seen.
std::optional<std::filesystem::file_time_type> last_start_in(const std::filesystem::path& folder) {
  std::error_code error;
  const auto written = std::filesystem::last_write_time(folder / "run", error);
  return error ? std::nullopt : std::optional(written);
}

bool is_service_map(const std::filesystem::path& map_folder) {
  std::error_code error;
  return variable_or_empty("STATE_DIRECTORY").empty() && std::filesystem::equivalent(map_folder, kServiceFolder, error);
}

std::string unquoted(std::string_view text) {
  if (text.size() >= 2 && text.front() == '\'' && text.back() == '\'')
    return std::string(text.substr(1, text.size() - 2));
  const bool in_quotes = text.size() >= 2 && text.front() == '"' && text.back() == '"';
  if (in_quotes) text = text.substr(1, text.size() - 2);
  std::string value;
  for (size_t at = 0; at < text.size(); ++at) {
    const bool is_escape = text[at] == '\\' && at + 1 < text.size() &&
                           (!in_quotes || std::string_view("\"\\`$").find(text[at + 1]) != std::string_view::npos);
    value += text[is_escape ? ++at : at];
  }
  return value;
}

}  // namespace

std::filesystem::path default_map_file() {
  const std::string given = variable_or_empty("PENSTOCK_CONFIG");
  return given.empty() ? std::filesystem::path(kServiceFolder) / "penstock.yaml" : std::filesystem::path(given);
}

std::filesystem::path default_state_dir(const std::filesystem::path& map_folder, bool to_write) {
  // systemd gives a list when a unit has several.
  if (const auto given = variable_or_empty("STATE_DIRECTORY"); !given.empty()) return given.substr(0, given.find(':'));
  std::filesystem::path users = users_state_dir();
  if (!is_service_map(map_folder) || last_start_in(users) > last_start_in(kServiceState)) return users;
  return !to_write || ::access(kServiceState, W_OK) == 0 ? kServiceState : users;
}

std::string state_dir_warning(const std::filesystem::path& map_folder, const std::filesystem::path& taken) {
  if (!is_service_map(map_folder)) return {};
  const std::filesystem::path other = taken == kServiceState ? users_state_dir() : kServiceState;
  if (other == taken || (taken == kServiceState && !last_start_in(other))) return {};
  return fmt::format(
      "the state is in {}, and not in {}, whose corrections and alarm states do not apply; choose one with state_dir",
      printable(taken.string()), printable(other.string()));
}

std::map<std::string, std::string> parse_environment(std::string_view text) {
  std::map<std::string, std::string> variables;
  std::istringstream lines(yaml::to_utf8(text));
  for (std::string line; std::getline(lines, line);) {
    std::string_view content = trim(line);
    // systemd passes over such a line, but the gateway reads this file too.
    if (content.starts_with("export ")) content.remove_prefix(content.find(' '));
    const size_t equals = content.find('=');
    if (equals == std::string_view::npos || equals == 0 || content.front() == '#' || content.front() == ';') continue;
    variables[std::string(trim(content.substr(0, equals)))] = unquoted(trim(content.substr(equals + 1)));
  }
  return variables;
}

std::vector<std::string> adopt_environment_files(const std::filesystem::path& map_file) {
  std::vector<std::string> problems;
  std::error_code error;
  for (const std::filesystem::path& folder :
       {std::filesystem::absolute(map_file, error).parent_path(), {kServiceFolder}}) {
    const std::filesystem::path file = folder / "environment";
    // A map in /etc must not take the whole system's.
    if (folder == "/etc" || !std::filesystem::is_regular_file(file, error)) continue;
    const auto text = yaml::read_file(file);
    const std::string problem =
        text ? "" : fmt::format("{} cannot be read: {}", printable(file.string()), text.error());
    // The two may be one.
    if (!text && std::ranges::count(problems, problem) == 0) problems.push_back(problem);
    for (const auto& [name, value] : parse_environment(text.value_or("")))
      ::setenv(name.c_str(), value.c_str(), 0);  // NOLINT(concurrency-mt-unsafe)
  }
  return problems;
}

}  // namespace penstock
