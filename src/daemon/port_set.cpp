#include "daemon/port_set.h"

#include <spdlog/spdlog.h>

#include "model/text.h"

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

bool PortSet::is_wanted(const PortWorker& worker) const { return std::ranges::count(wanted_, worker.config()) > 0; }

bool PortSet::is_in_map(const std::string& device) const {
  return std::ranges::any_of(wanted_, [&device](const PortConfig& port) { return has_device(port, device); });
}

void PortSet::want(const std::vector<PortConfig>& ports) {
  const std::scoped_lock lock(mutex_);
  wanted_ = ports;
  settled_ = false;
  for (PortWorker& worker : workers_) worker.set_retiring(!is_wanted(worker));
  for (const PortConfig& port : ports) {
    for (const DeviceConfig& device : port.devices) reporters_.try_emplace(device.name, device.name, outputs_, uplink_);
  }
}

DeviceMemory PortSet::take_memory(const DeviceConfig& device) {
  if (auto own = memories_.extract(device.name)) return std::move(own.mapped());
  // A new name must not undo a correction, or what is owed to an instrument that was left in calibration.
  const auto renamed = std::ranges::find_if(memories_, [&](const auto& kept) {
    return kept.second.place == place_of(device) && kept.second.model == device.model->name && !is_in_map(kept.first);
  });
  if (renamed == memories_.end()) return {};
  auto former = memories_.extract(renamed);
  spdlog::warn("{}: takes over the state of {}, which was the same model at this port and address", device.name,
               printable(former.key()));
  reporters_.at(device.name).remember(former.mapped());
  uplink_.commit(std::nullopt, {.device_state = std::pair{former.key(), std::string()}});
  return std::move(former.mapped());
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
  for (const auto& port : wanted_) {
    if (std::ranges::any_of(workers_, [&port](const PortWorker& worker) { return overlap(worker.config(), port); }))
      continue;
    workers_.emplace_back(port, clock_, predecessor_ended_, [this](const DeviceConfig& device) {
      return PortWorker::DeviceParts{reporters_.at(device.name), take_memory(device)};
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
  const bool known = is_in_map(device) || std::ranges::any_of(workers_, [&](const PortWorker& worker) {
                       return has_device(worker.config(), device);
                     });
  return known ? &reporters_.at(device) : nullptr;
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
