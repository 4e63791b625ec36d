#include "daemon/port_set.h"

#include "store/device_state_json.h"

namespace penstock {
namespace {

/// For a worker to give its last results once its waiting has been cut off.
constexpr Duration kLastWords = 150ms;

bool has_device(const PortConfig& port, const std::string& name) { return find_named(port.devices, name) != nullptr; }

bool overlap(const PortConfig& one, const PortConfig& other) {
  return one.name == other.name || to_string(one.line) == to_string(other.line) ||
         std::ranges::any_of(one.devices,
                             [&other](const DeviceConfig& device) { return has_device(other, device.name); });
}

}  // namespace

bool PortSet::is_wanted(const PortWorker& worker) const {
  return std::ranges::any_of(wanted_, [&worker](const auto& port) { return *port == worker.config(); });
}

void PortSet::want(const std::vector<PortConfig>& ports) {
  const std::scoped_lock lock(mutex_);
  wanted_.clear();
  for (const PortConfig& port : ports) wanted_.push_back(std::make_shared<const PortConfig>(port));
  settled_ = false;
  for (PortWorker& worker : workers_) worker.set_retiring(!is_wanted(worker));
  for (const PortConfig& port : ports) {
    for (const DeviceConfig& device : port.devices) reporters_.try_emplace(device.name, device.name, outputs_, uplink_);
  }
}

bool PortSet::is_running(const std::string& device) const {
  return std::ranges::any_of(workers_, [&](const PortWorker& worker) { return has_device(worker.config(), device); });
}

void PortSet::follow_renamed_devices() {
  std::set<std::string> in_map;
  std::vector<const DeviceConfig*> to_start;
  for (const auto& port : wanted_) {
    for (const DeviceConfig& device : port->devices) {
      in_map.insert(device.name);
      if (!is_running(device.name)) to_start.push_back(&device);
    }
  }
  const std::set<std::string> changed = follow_renaming(memories_, to_start, in_map);
  for (const std::string& device : changed) {
    if (memories_.contains(device)) uplink_.commit(std::nullopt, storing(device, memories_.at(device)));
  }
  // Last, so that a crash in between loses nothing.
  for (const std::string& device : changed) {
    if (!memories_.contains(device)) uplink_.commit(std::nullopt, {.device_state = std::pair{device, std::string()}});
  }
}

bool PortSet::reconcile() {
  const std::scoped_lock lock(mutex_);
  workers_.remove_if([this](const PortWorker& worker) {
    if (!worker.ended()) return false;
    memories_.merge(worker.memories());
    settled_ = false;
    return true;
  });
  if (settled_) return true;
  if (!memories_.empty()) follow_renamed_devices();
  for (const auto& port : wanted_) {
    if (std::ranges::any_of(workers_, [&port](const PortWorker& worker) { return overlap(worker.config(), *port); }))
      continue;
    workers_.emplace_back(port, clock_, predecessor_ended_, [this](const DeviceConfig& device) {
      auto kept = memories_.extract(device.name);
      return PortWorker::DeviceParts{reporters_.at(device.name), kept ? std::move(kept.mapped()) : DeviceMemory{}};
    });
  }
  settled_ = std::ranges::all_of(workers_, [this](const PortWorker& worker) { return is_wanted(worker); });
  return settled_;
}

void PortSet::stop(Instant deadline) {
  const std::scoped_lock lock(mutex_);
  for (PortWorker& worker : workers_) worker.stop(deadline);
  while (!std::ranges::all_of(workers_, &PortWorker::ended) && system_clock().now() < deadline + kLastWords) {
    std::this_thread::sleep_for(2ms);
  }
}

DeviceReporter* PortSet::reporter_of(const std::string& device) {
  const std::scoped_lock lock(mutex_);
  const bool known =
      is_running(device) || std::ranges::any_of(wanted_, [&](const auto& port) { return has_device(*port, device); });
  return known ? &reporters_.at(device) : nullptr;
}

std::vector<std::string> PortSet::secret_settings_of(const std::string& device) {
  const std::scoped_lock lock(mutex_);
  std::vector<std::string> names;
  for (const auto& port : wanted_) {
    const DeviceConfig* config = find_named(port->devices, device);
    if (config == nullptr) continue;
    for (const SettingInfo& setting : config->model->catalog.settings) {
      if (setting.is_secret) names.push_back(setting.name);
    }
  }
  return names;
}

bool PortSet::submit(const std::string& device, Command command) {
  const std::scoped_lock lock(mutex_);
  const auto worker =
      std::ranges::find_if(workers_, [&](const PortWorker& each) { return has_device(each.config(), device); });
  return worker != workers_.end() && worker->submit(device, std::move(command));
}

std::vector<PortStats> PortSet::stats() const {
  std::vector<PortStats> all;
  for_each([&all](const PortWorker& worker) {
    if (auto stats = worker.stats()) all.push_back(*std::move(stats));
  });
  return all;
}

void PortSet::for_each(const std::function<void(const PortWorker&)>& visit) const {
  const std::scoped_lock lock(mutex_);
  for (const PortWorker& worker : workers_) visit(worker);
}

}  // namespace penstock
