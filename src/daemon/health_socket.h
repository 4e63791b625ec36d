// How `penstock health` and `penstock reload` ask a running gateway.
#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include "model/file_descriptor.h"
#include "model/stats.h"

namespace penstock {

struct Reloads {
  uint64_t count = 0;
  /// Of the last, a line each.
  std::string errors;
};

/// Where `penstock health` finds the gateway of a `state_dir`. It only ever speaks: nothing sent to it is read.
class HealthSocket {
 public:
  explicit HealthSocket(const std::filesystem::path& state_dir);

  /// Readable when someone asks. Negative if the socket could not be made.
  [[nodiscard]] int fd() const { return listener_.get(); }
  /// Only root and the gateway's own user are told of the reloads.
  void answer(const HealthReport& report, const Reloads& reloads);

 private:
  FileDescriptor listener_;
};

struct GatewayAnswer {
  HealthReport health;
  bool is_running = false;
  /// 0 if it cannot be seen from here.
  pid_t pid = 0;
  std::optional<Reloads> reloads;
};
GatewayAnswer ask_gateway(const std::filesystem::path& state_dir);

}  // namespace penstock
