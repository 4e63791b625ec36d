// How `penstock health` asks a running gateway.
#pragma once

#include <filesystem>
#include <string>

#include "model/file_descriptor.h"
#include "model/stats.h"

namespace penstock {

/// Where `penstock health` finds the gateway of a `state_dir`. It only ever speaks: nothing sent to it is read.
class HealthSocket {
 public:
  explicit HealthSocket(const std::filesystem::path& state_dir);

  /// Readable when someone asks. Negative if the socket could not be made.
  [[nodiscard]] int fd() const { return listener_.get(); }
  void answer(const HealthReport& report);

 private:
  FileDescriptor listener_;
};

HealthReport ask_health(const std::filesystem::path& state_dir);

}  // namespace penstock
