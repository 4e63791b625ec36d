// The keys, certificates and passwords that a bus map names by their files.
#pragma once

#include <filesystem>

#include "config/yaml/item.h"

namespace penstock {

struct NamedFile {
  std::string path;
  std::string bytes;
};

/// Where the files that a map names are looked for.
struct SecretFiles {
  const std::filesystem::path& folder;
  /// Null unless one may appear later.
  std::vector<std::filesystem::path>* awaited = nullptr;
  /// What happens until then.
  std::string_view meanwhile;
};

std::optional<NamedFile> read_named_file(const yaml::Item& item, const SecretFiles& files);
std::optional<std::string> read_password_file(const yaml::Item& item, const SecretFiles& files);

}  // namespace penstock
