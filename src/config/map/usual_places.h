// Where the map, its variables and the state lie unless somebody says otherwise.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace penstock {

std::filesystem::path default_map_file();

/// A map in the service's folder has the service's state, unless a gateway that was started by hand has its own.
std::filesystem::path default_state_dir(const std::filesystem::path& map_folder, bool to_write);

/// The lines of `NAME=value`, as systemd reads them.
std::map<std::string, std::string> parse_environment(std::string_view text);
/// Sets what is not set yet from the file `environment` beside the map, and then from the service's. Call it before
/// any thread starts. Returns a sentence for each that is there but cannot be read.
std::vector<std::string> adopt_environment_files(const std::filesystem::path& map_file);

}  // namespace penstock
