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

/// Its ports include those that are not enabled.
tl::expected<BusMap, std::string> map_in(const std::string& text, const std::filesystem::path& file) {
  auto map = parse_bus_map(text, file, built_in_models(), MapUse::ports);
  if (!map) return tl::unexpected(map.error().front());
  map->ports.insert(map->ports.end(), map->disabled.begin(), map->disabled.end());
  return *std::move(map);
}

std::set<std::string> device_names_in(const std::vector<PortConfig>& ports) {
  std::set<std::string> names;
  for (const PortConfig& port : ports) {
    for (const DeviceConfig& device : port.devices) names.insert(device.name);
  }
  return names;
}

bool is_place_of(const FoundMap& found, const LineSettings& line) {
  if (line.tcp) return lower_case(authority_of(*line.tcp)) == lower_case(found.place);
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

/// Unlike the lists of ports and devices, these are mostly written in brackets.
std::string with_folders(const std::string& text, const yaml::Item& gateway, const std::vector<std::string>& folders) {
  const yaml::Item list = gateway["profile_dirs"];
  const yaml::Item owner = list ? list : gateway;
  std::vector<std::string> lines = lines_with_ends(text);
  std::string& line = lines[std::min(static_cast<size_t>(owner.line()), lines.size()) - 1];
  const size_t colon = line.find(':', static_cast<size_t>(owner.column() - 1));
  const size_t value = colon == std::string::npos ? colon : line.find_first_not_of(' ', colon + 1);
  if (value != std::string::npos && line[value] == (list ? '[' : '{')) {
    const std::string entries = list ? folders_text(folders) : fmt::format("profile_dirs: [{}]", folders_text(folders));
    line.insert(value + 1, entries + (owner.is(yaml::TreeNode::Kind::mapping) || !list.list().empty() ? ", " : ""));
    return fmt::to_string(fmt::join(lines, ""));
  }
  std::string entries;
  for (const std::string& folder : folders) entries += fmt::format("- {}\n", folders_text({folder}));
  return with_entries(text, gateway, "profile_dirs", entries);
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
  return map_in(*text, file).map([&](BusMap map) { return ExistingMap(file, *text, std::move(map)); });
}

std::string ExistingMap::with_profile_dirs(const std::string& text, const FoundMap& found) const {
  const auto lacks_profile = [this](const Find& find) {
    return find.is_own &&
           std::ranges::none_of(models_, [&find](const auto& model) { return model->name == find.model; });
  };
  if (std::ranges::none_of(found.finds, lacks_profile)) return text;
  yaml::Report report(file_.string());
  const yaml::Document document(text, report);
  const yaml::Item gateway = yaml::Item(document, report)["gateway"];
  if (!gateway.is(yaml::TreeNode::Kind::mapping) || gateway.entries().empty()) return text;

  std::vector<std::string> folders = found.profile_dirs;
  for (const yaml::Item& listed : gateway["profile_dirs"].list()) {
    std::error_code error;
    const auto named = std::filesystem::absolute(file_, error).parent_path() / listed.text().value_or("");
    std::erase_if(folders,
                  [&](const std::string& folder) { return std::filesystem::equivalent(folder, named, error); });
  }
  return with_folders(text, gateway, folders);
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
  text = with_profile_dirs(text, found);
  const auto map = map_in(text, file_);
  const auto has_its_profile = [&map](const Find& find) {
    return !find.is_own || find.model.empty() ||
           std::ranges::any_of(map->models, [&find](const auto& model) { return model->name == find.model; });
  };
  if (!map || device_names_in(map->ports).size() != names.size() + added ||
      !std::ranges::all_of(found.finds, has_its_profile)) {
    return tl::unexpected(
        fmt::format("{} cannot take them as it is written, as with a list in brackets or UTF-16; copy them in by hand",
                    file_.string()));
  }
  if (yaml::read_file(file_) != text_)
    return tl::unexpected(fmt::format("{} has changed during the scan", file_.string()));
  return replace_file(file_, text).map([added] { return added; });
}

}  // namespace penstock::cli
