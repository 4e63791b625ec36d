// Adds what a scan has found to a bus map that exists. It only inserts lines, so all that was there stays.
#pragma once

#include "config/map/bus_map.h"
#include "scan/map_text.h"

namespace penstock::cli {

class ExistingMap {
 public:
  static tl::expected<ExistingMap, std::string> open(const std::filesystem::path& file);

  /// With those of its `profile_dirs`.
  [[nodiscard]] const ModelList& models() const { return models_; }

  /// Returns how many devices were new. After an error the file is as it was.
  [[nodiscard]] tl::expected<size_t, std::string> add(FoundMap found) const;

 private:
  ExistingMap(std::filesystem::path file, std::string text, BusMap map)
      : file_(std::move(file)), text_(std::move(text)), ports_(std::move(map.ports)), models_(std::move(map.models)) {}

  /// `text`, with the folders that the finds need in its `profile_dirs`.
  [[nodiscard]] std::string with_profile_dirs(const std::string& text, const FoundMap& found) const;

  std::filesystem::path file_;
  std::string text_;
  /// With those that are not enabled.
  std::vector<PortConfig> ports_;
  ModelList models_;
};

}  // namespace penstock::cli
