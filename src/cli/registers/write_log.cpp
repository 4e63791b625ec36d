#include "cli/registers/write_log.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include "config/yaml/item.h"
#include "model/file_descriptor.h"
#include "model/text.h"
#include "model/time.h"

namespace penstock::cli {
namespace {

std::optional<std::filesystem::path> folder_in_variable(const std::string& name) {
  const char* value = yaml::environment(name);
  if (value == nullptr || *value != '/') return std::nullopt;
  return value;
}

}  // namespace

tl::expected<std::filesystem::path, std::string> log_direct_write(std::string_view text) {
  auto folder = folder_in_variable("XDG_STATE_HOME");
  if (const auto home = folder_in_variable("HOME"); home && !folder) folder = *home / ".local/state";
  if (!folder)
    return tl::unexpected<std::string>("there is no folder for the log of writes; set XDG_STATE_HOME to one");
  std::filesystem::path file = *folder / "penstock/raw-writes.log";
  std::error_code error;
  std::filesystem::create_directories(file.parent_path(), error);
  const std::string line = fmt::format("{} {}\n", format_time(system_clock().wall()), printable(text));
  const FileDescriptor log(::open(file.c_str(), O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0600));
  if (log && ::write(log.get(), line.data(), line.size()) == std::ssize(line) && ::fsync(log.get()) == 0) return file;
  return tl::unexpected(
      fmt::format("cannot write {}: {}; set XDG_STATE_HOME to another folder", file.string(), error_text(errno)));
}

}  // namespace penstock::cli
