// Loads maps and profiles from a test's text.
#pragma once

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cstdlib>
#include <fstream>
#include <stdexcept>

#include "config/map/load.h"

namespace penstock {

inline constexpr std::string_view kMapHead = "gateway: {id: g}\nmqtt: {url: mqtt://localhost}\n";

/// The shipped profiles, and stand-ins for the models that have drivers of their own.
inline ModelList test_models() {
  ModelList models = shipped_profiles();
  const SerialSettings seven_even{.data_bits = 7, .parity = Parity::even};
  models.push_back(std::make_shared<InstrumentModel>(
      InstrumentModel{.name = "shinko-feb-102-ph",
                      .protocols = {{Protocol::shinko, seven_even, 0, 94}, {Protocol::modbus_rtu, {}, 1, 95}}}));
  models.push_back(std::make_shared<InstrumentModel>(
      InstrumentModel{.name = "jenco-6308-ct", .protocols = {{Protocol::jenco, {}, 0, 127}}}));
  return models;
}

template <class T>
std::string joined_errors(const tl::expected<T, LoadErrors>& loaded) {
  return loaded ? "" : fmt::to_string(fmt::join(loaded.error(), "\n"));
}

inline std::string map_errors(std::string_view text) {
  return joined_errors(parse_bus_map(text, "map.yaml", test_models()));
}

inline BusMap good_map(std::string_view text, const std::filesystem::path& file = "map.yaml") {
  auto map = parse_bus_map(text, file, test_models());
  if (!map) throw std::runtime_error(joined_errors(map));
  return std::move(*map);
}

/// A map whose one port, on line 3, has `keys`.
inline std::string port_map(std::string_view keys) {
  return fmt::format("{}ports: [{{name: p, {}}}]\n", kMapHead, keys);
}

/// A map whose one device, on line 3, has `keys`.
inline std::string device_map(std::string_view keys, std::string_view model = "gl-fcl1210") {
  return port_map(fmt::format("path: /dev/x, devices: [{{name: d, model: {}, {}}}]", model, keys));
}

struct Mistake {
  std::string text;
  std::string_view told;
};

class ScratchFolder {
 public:
  ScratchFolder() {
    std::string name = (std::filesystem::temp_directory_path() / "penstock-XXXXXX").string();
    if (::mkdtemp(name.data()) == nullptr) throw std::runtime_error("no scratch folder");
    path = name;
  }
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path, ignored);
  }

  void write(const std::string& name, std::string_view text) const {
    std::filesystem::create_directories((path / name).parent_path());
    std::ofstream(path / name, std::ios::binary) << text;
  }

  std::filesystem::path path;
};

/// Sets a variable for a test's duration.
class ScopedVariable {
 public:
  // NOLINTBEGIN(concurrency-mt-unsafe): the tests have one thread
  ScopedVariable(const char* name, const char* value) : name_(name) {
    if (const char* old = std::getenv(name)) old_ = old;
    ::setenv(name, value, 1);
  }
  ~ScopedVariable() { old_ ? ::setenv(name_, old_->c_str(), 1) : ::unsetenv(name_); }
  // NOLINTEND(concurrency-mt-unsafe)
  ScopedVariable(const ScopedVariable&) = delete;
  ScopedVariable& operator=(const ScopedVariable&) = delete;

 private:
  const char* name_;
  std::optional<std::string> old_;
};

}  // namespace penstock
