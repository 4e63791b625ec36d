// Where the map, its variables and the state lie unless somebody says otherwise.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace penstock {

std::filesystem::path default_map_file();

/// A map in the service's folder has the service's state, unless a gateway last ran by hand on the user's own.
std::filesystem::path default_state_dir(const std::filesystem::path& map_folder, bool to_write);
/// For a gateway that takes that default. Empty unless the other of the two may be meant.
std::string state_dir_warning(const std::filesystem::path& map_folder, const std::filesystem::path& taken);

/// The lines of `NAME=value`, as systemd reads them.
std::map<std::string, std::string> parse_environment(std::string_view text);
/// Sets what is not set yet from the file `environment` beside the map, and then from the service's. Call it before
/// any thread starts. Returns a sentence for each that is there but cannot be read.
std::vector<std::string> adopt_environment_files(const std::filesystem::path& map_file);

}  // namespace penstock
