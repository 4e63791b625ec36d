// Every line and device, and the commands that build and disturb them.
#pragma once

#include "sim/line.h"

namespace penstock::sim {

class Plant {
 public:
  Plant(std::filesystem::path folder, bool paced) : folder_(std::move(folder)), paced_(paced) {}

  /// Carries out one command, and gives what it has to say: JSON, or nothing.
  Outcome<std::string> execute(std::string_view command, Time now);

  [[nodiscard]] const std::filesystem::path& folder() const { return folder_; }

  std::list<Line> lines;

 private:
  using Arguments = std::span<const std::string>;

  Outcome<> add_line(const std::string& name, Arguments arguments);
  Outcome<> add_device(const std::string& name, Arguments arguments);
  Outcome<> check_new_name(const std::string& name);
  Line* find_line(std::string_view name);
  Device* find_device(std::string_view name);
  [[nodiscard]] std::vector<std::string> names() const;

  std::filesystem::path folder_;
  bool paced_;
};

/// The commands that build the plant of a first try: each model on a line of its own.
const std::vector<std::string>& default_plant();
/// The same for these models or files. Each device is named after its own.
std::vector<std::string> plant_of(const std::vector<std::string>& models);

}  // namespace penstock::sim
