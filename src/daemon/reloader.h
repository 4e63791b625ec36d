// Gives the running gateway a new bus map: at SIGHUP, and when a file that it started without has appeared.
#pragma once

#include "config/map/load.h"
#include "daemon/gateway.h"
#include "daemon/health_socket.h"

namespace penstock {

class Reloader {
 public:
  Reloader(Gateway& gateway, std::filesystem::path map_file) : gateway_(gateway), map_file_(std::move(map_file)) {}

  void reload();
  /// Call it often.
  void look_for_awaited_files();
  [[nodiscard]] const Reloads& reloads() const { return reloads_; }

 private:
  LoadErrors apply(tl::expected<BusMap, LoadErrors> map);

  Gateway& gateway_;
  std::filesystem::path map_file_;
  Reloads reloads_;
  Instant next_look_;
  LoadErrors told_;
};

}  // namespace penstock
