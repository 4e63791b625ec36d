#include "scan/existing_map.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>

#include "config/map/load.h"
#include "config/map/usual_places.h"
#include "config/yaml/item.h"
#include "config/yaml/source.h"
#include "drivers/models.h"
#include "model/file_descriptor.h"
#include "model/text.h"

namespace penstock::cli {
namespace {

tl::expected<std::vector<PortConfig>, std::string> all_ports_in(const std::string& text,
                                                                const std::filesystem::path& file) {
  auto map = parse_bus_map(text, file, built_in_models(), MapUse::ports);
  if (!map) return tl::unexpected(map.error().front());
  map->ports.insert(map->ports.end(), map->disabled.begin(), map->disabled.end());
  return map->ports;
}

std::set<std::string> device_names_in(const std::vector<PortConfig>& ports) {
  std::set<std::string> names;
  for (const PortConfig& port : ports) {
    for (const DeviceConfig& device : port.devices) names.insert(device.name);
  }
  return names;
}

bool is_place_of(const FoundMap& found, const LineSettings& line) {
  if (line.tcp) return lower_case(to_string(line)) == lower_case(found.place);
  std::error_code error;
  const std::filesystem::path device = std::filesystem::canonical(line.path, error);
  return !error && device == std::filesystem::canonical(found.place, error);
}

/// Each with its line end.
std::vector<std::string> lines_with_ends(std::string_view text) {
  std::vector<std::string> lines;
  for (; !text.empty(); text.remove_prefix(lines.back().size()))
    lines.emplace_back(text.substr(0, std::min(text.find('\n'), text.size() - 1) + 1));
  return lines;
}

/// Puts `entries` at the end of the list `key` of `owner`, and adds the key if it is missing. A list in brackets comes
/// out as no valid map.
std::string with_entries(const std::string& text, const yaml::Item& owner, const std::string& key,
                         std::string entries) {
  std::vector<std::string> lines = lines_with_ends(text);
  const yaml::Item list = owner[key];
  const yaml::Item anchor = list ? list : owner.entries().back();
  const auto column = static_cast<size_t>(anchor.column() - 1);
  size_t last = std::min(static_cast<size_t>(anchor.line()), lines.size()) - 1;
  if (const size_t empty = lines[last].find(" []"); list && empty != std::string::npos) lines[last].erase(empty, 3);
  std::optional<size_t> dash;
  for (size_t next = last + 1; next < lines.size(); ++next) {
    const size_t indent = lines[next].find_first_not_of(" \t\r\n");
    if (indent == std::string::npos) continue;
    // One that is set in further than the entries may be the last line of a text.
    if (lines[next][indent] == '#') {
      if (dash && indent > *dash) last = next;
      continue;
    }
    if (indent < column || (indent == column && !lines[next].substr(indent).starts_with("- "))) break;
    dash = dash.value_or(indent);
    last = next;
  }
  entries = list ? indented(entries, dash.value_or(column + 2)) : indented(key + ":\n" + indented(entries, 2), column);
  const std::string line_end = text.find("\r\n") != std::string::npos ? "\r\n" : "\n";
  if (!lines[last].ends_with('\n')) lines[last] += line_end;
  for (const std::string& line : lines_with_ends(entries)) lines[last] += line.substr(0, line.size() - 1) + line_end;
  return fmt::to_string(fmt::join(lines, ""));
}

/// Whole or not at all, and with the owner and mode that it had.
tl::expected<void, std::string> replace_file(const std::filesystem::path& file, const std::string& text) {
  std::error_code error;
  const std::filesystem::path target = std::filesystem::canonical(file, error);
  std::string draft = target.string() + ".XXXXXX";
  struct stat before{};
  const FileDescriptor out(::stat(target.c_str(), &before) == 0 ? ::mkostemp(draft.data(), O_CLOEXEC) : -1);
  if (out && ::fchown(out.get(), before.st_uid, before.st_gid) == 0 && ::fchmod(out.get(), before.st_mode) == 0 &&
      ::write(out.get(), text.data(), text.size()) == std::ssize(text) && ::fsync(out.get()) == 0 &&
      ::rename(draft.c_str(), target.c_str()) == 0) {
    return {};
  }
  const std::string cause = error_text(errno);
  if (out) ::unlink(draft.c_str());
  return tl::unexpected(fmt::format("cannot write {}: {}", file.string(), cause));
}

}  // namespace

tl::expected<ExistingMap, std::string> ExistingMap::open(const std::filesystem::path& file) {
  adopt_environment_files(file);
  auto text = yaml::read_file(file);
  if (!text) return tl::unexpected(fmt::format("cannot read {}: {}", file.string(), text.error()));
  return all_ports_in(*text, file).map([&](std::vector<PortConfig> ports) {
    return ExistingMap(file, *text, std::move(ports));
  });
}

tl::expected<size_t, std::string> ExistingMap::add(FoundMap found) const {
  std::string port_name;
  for (const PortConfig& port : ports_) {
    if (!is_place_of(found, port.line)) continue;
    port_name = port.name;
    std::erase_if(found.finds, [&port](const Find& find) {
      return std::ranges::any_of(port.devices, [&find](const DeviceConfig& device) {
        return device.endpoint.address == find.endpoint.address &&
               traits_of(device.endpoint.protocol).family == traits_of(find.endpoint.protocol).family;
      });
    });
  }
  const auto added =
      static_cast<size_t>(std::ranges::count_if(found.finds, [](const Find& find) { return !find.model.empty(); }));
  if (added == 0) return 0;

  yaml::Report report(file_.string());
  const yaml::Document document(text_, report);
  const yaml::Item root(document, report);
  if (!root.is(yaml::TreeNode::Kind::mapping) || root.entries().empty())
    return tl::unexpected(fmt::format("{} is not valid YAML", file_.string()));
  const std::set<std::string> names = device_names_in(ports_);
  std::string text;
  for (const yaml::Item& port : root["ports"].list()) {
    if (port["name"].text() == port_name) text = with_entries(text_, port, "devices", devices_text(found, names));
  }
  if (port_name.empty()) {
    for (int number = 1; port_name.empty() || find_named(ports_, port_name) != nullptr; ++number)
      port_name = fmt::format("line{}", number);
    text = with_entries(text_, root, "ports", port_text(found, port_name, names));
  }
  if (const auto ports = all_ports_in(text, file_); !ports || device_names_in(*ports).size() != names.size() + added) {
    return tl::unexpected(
        fmt::format("{} cannot take them as it is written, as with a list in brackets or UTF-16; copy them in by hand",
                    file_.string()));
  }
  if (yaml::read_file(file_) != text_)
    return tl::unexpected(fmt::format("{} has changed during the scan", file_.string()));
  return replace_file(file_, text).map([added] { return added; });
}

}  // namespace penstock::cli
