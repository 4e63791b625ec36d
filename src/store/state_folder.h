// The folder `state_dir`, locked against other gateways for as long as this lives.
#pragma once

#include <filesystem>

#include "model/file_descriptor.h"

namespace penstock {

class StateFolder {
 public:
  /// Makes the folder if it is missing. Throws std::runtime_error, with the remedy.
  explicit StateFolder(std::filesystem::path path);
  ~StateFolder() { leave_files_to_owner(); }

  /// What root makes in the service's folder would else be closed to the service.
  void leave_files_to_owner() const;

  /// The last run is also kept in a file of its own, which outlasts a damaged database. 0 if there is none.
  [[nodiscard]] uint64_t last_run() const;
  /// Overwrites in place, which needs no free room.
  [[nodiscard]] bool save_run(uint64_t run) const;

 private:
  std::filesystem::path path_;
  FileDescriptor lock_;
};

/// Why this user may not write the database `file`, with the remedy. Empty if it may.
std::string why_unwritable(const std::filesystem::path& file);

}  // namespace penstock
