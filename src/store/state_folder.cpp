#include "store/state_folder.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <pwd.h>
#include <spdlog/spdlog.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <stdexcept>

#include "model/text.h"
#include "store/schema.h"

namespace penstock {
namespace {

constexpr const char* kRunFile = "run";
constexpr std::array<std::string_view, 3> kDatabases{kDatabaseName, kRecordName, kSparkplugName};
constexpr size_t kRunDigits = 12;

std::string user_name(uid_t id) {
  passwd entry{};
  passwd* found = nullptr;
  std::array<char, 1024> buffer{};
  ::getpwuid_r(id, &entry, buffer.data(), buffer.size(), &found);
  return found != nullptr ? printable(entry.pw_name) : std::to_string(id);
}

}  // namespace

StateFolder::StateFolder(std::filesystem::path path) : path_(std::move(path)) {
  const auto unusable = [this](const std::string& why) {
    return std::runtime_error(
        fmt::format("cannot use the state folder {}: {}; let user {} write there, or set another gateway.state_dir",
                    printable(path_.string()), why, ::geteuid()));
  };
  std::error_code error;
  std::filesystem::create_directories(path_, error);
  if (error) throw unusable(error.message());
  lock_ = FileDescriptor(::open(path_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (!lock_) {
    const std::string cause = error_text(errno);
    const std::string why = why_unwritable(path_ / kRunFile);
    throw why.empty() ? unusable(cause) : std::runtime_error("cannot read the state folder: " + why);
  }
  if (::flock(lock_.get(), LOCK_EX | LOCK_NB) == 0) return;
  if (errno != EWOULDBLOCK) throw unusable(error_text(errno));
  throw std::runtime_error(
      fmt::format("the state folder {} is in use by another gateway; stop that one, or give each its own "
                  "gateway.state_dir",
                  printable(path_.string())));
}

void StateFolder::leave_files_to_owner() const {
  struct stat folder{};
  if (::geteuid() != 0 || ::fstat(lock_.get(), &folder) != 0 || folder.st_uid == 0) return;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(path_, error), end; !error && entry != end; entry.increment(error)) {
    const std::string name = entry->path().filename();
    if (name != kRunFile && std::ranges::none_of(kDatabases, [&name](auto known) { return name.starts_with(known); }))
      continue;
    // By its path alone: closing a descriptor of the database would drop SQLite's locks. The owner may have laid a
    // link.
    const FileDescriptor file(::openat(lock_.get(), name.c_str(), O_PATH | O_NOFOLLOW | O_CLOEXEC));
    struct stat status{};
    if (::fstat(file.get(), &status) != 0 || !S_ISREG(status.st_mode) || status.st_uid != 0 || status.st_nlink != 1)
      continue;
    if (::fchownat(file.get(), "", folder.st_uid, folder.st_gid, AT_EMPTY_PATH) != 0)
      spdlog::warn("cannot give {} to the folder's owner: {}", printable((path_ / name).string()), error_text(errno));
  }
}

uint64_t StateFolder::last_run() const {
  const FileDescriptor file(::openat(lock_.get(), kRunFile, O_RDONLY | O_CLOEXEC));
  std::array<char, kRunDigits> digits{};
  if (!file || ::read(file.get(), digits.data(), digits.size()) != std::ssize(digits)) return 0;
  return all_of_as<uint64_t>({digits.data(), digits.size()}).value_or(0);
}

bool StateFolder::save_run(uint64_t run) const {
  const FileDescriptor file(::openat(lock_.get(), kRunFile, O_WRONLY | O_CREAT | O_CLOEXEC, 0644));
  const std::string text = fmt::format("{:0{}}\n", run, kRunDigits);
  return file && ::write(file.get(), text.data(), text.size()) == std::ssize(text) && ::fdatasync(file.get()) == 0 &&
         ::fsync(lock_.get()) == 0;
}

std::string why_unwritable(const std::filesystem::path& file) {
  const std::string folder = file.parent_path();
  for (const std::string& path : {folder, file.string(), file.string() + "-wal", file.string() + "-shm"}) {
    if (::faccessat(AT_FDCWD, path.c_str(), R_OK | W_OK, AT_EACCESS) == 0 || errno == ENOENT) continue;
    if (errno == EROFS) return printable(path) + " is on a read-only file system; mount it for writing";
    const std::string us = user_name(::geteuid());
    struct stat status{};
    if (::stat(path.c_str(), &status) != 0 || status.st_uid == ::geteuid())
      return fmt::format("{} is read-only; let user {} write it", printable(path), us);
    return fmt::format("{} belongs to user {}, and the gateway runs as {}; mend that with: chown -R {}: {}",
                       printable(path), user_name(status.st_uid), us, us, printable(folder));
  }
  return {};
}

}  // namespace penstock
