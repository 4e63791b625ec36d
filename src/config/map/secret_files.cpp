#include "config/map/secret_files.h"

#include <fmt/format.h>

#include "config/map/reading.h"
#include "config/yaml/source.h"
#include "model/text.h"

namespace penstock {

using yaml::Item;

std::optional<NamedFile> read_named_file(const Item& item, const SecretFiles& files) {
  const auto path = read_path(item, files.folder);
  if (!path) return std::nullopt;
  auto bytes = yaml::read_file(*path);
  if (bytes) return NamedFile{path->string(), std::move(*bytes)};
  const std::string problem =
      fmt::format("{} cannot be read: {}; check the path and its permissions", path->string(), bytes.error());
  if (files.awaited == nullptr) {
    item.forbid(problem);
  } else {
    item.warn(fmt::format("{} {}. {}", item.key(), problem, files.meanwhile));
    files.awaited->push_back(*path);
  }
  return std::nullopt;
}

std::optional<std::string> read_password_file(const Item& item, const SecretFiles& files) {
  constexpr size_t kLongestPassword = 65535;
  auto secret = read_named_file(item, files);
  if (!secret) return std::nullopt;
  std::string& password = secret->bytes;
  if (password.starts_with("\xEF\xBB\xBF") || password.starts_with("\xFF\xFE") || password.starts_with("\xFE\xFF")) {
    password = yaml::to_utf8(password);
  }
  password.erase(password.find_last_not_of("\r\n") + 1);
  if (password.empty() && files.awaited != nullptr) {
    item.warn(fmt::format("{} {} is empty. {}", item.key(), secret->path, files.meanwhile));
    files.awaited->push_back(secret->path);
  } else if (password.empty() || password.size() > kLongestPassword ||
             password.find_first_of(std::string_view("\r\n\0", 3)) != std::string::npos) {
    item.forbid("must hold the password alone, on one line");
  } else if (trim(password) != password) {
    item.warn(fmt::format("the password in {} {} with a space, which counts as part of it; take it out if it is none",
                          item.key(), trim(password.substr(0, 1)).empty() ? "begins" : "ends"));
  }
  return std::move(password);
}

}  // namespace penstock
