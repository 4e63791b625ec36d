// Adds what a scan has found to a bus map that exists. It only inserts lines, so all that was there stays.
#pragma once

#include "config/map/bus_map.h"
#include "scan/map_text.h"

namespace penstock::cli {

class ExistingMap {
 public:
  static tl::expected<ExistingMap, std::string> open(const std::filesystem::path& file);

  /// Returns how many devices were new. After an error the file is as it was.
  [[nodiscard]] tl::expected<size_t, std::string> add(FoundMap found) const;

 private:
  ExistingMap(std::filesystem::path file, std::string text, std::vector<PortConfig> ports)
      : file_(std::move(file)), text_(std::move(text)), ports_(std::move(ports)) {}

  std::filesystem::path file_;
  std::string text_;
  /// With those that are not enabled.
  std::vector<PortConfig> ports_;
};

}  // namespace penstock::cli
