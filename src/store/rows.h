// What goes into the store, and what comes out.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace penstock {

/// A command's id counts within its device.
struct CommandKey {
  std::string device;
  std::string id;
};

enum class JournalKind { calibration, audit, alarm };

struct JournalEntry {
  JournalKind kind = JournalKind::audit;
  std::string device;
  /// JSON.
  std::string record;
  /// As read back: it counts from 1 for each kind, so the oldest tells whether older ones were dropped.
  uint64_t seq = 0;
};

/// Writes that belong together, and reach the disk in one transaction.
struct Changes {
  /// A device's name and its whole state, as JSON. An empty state deletes it.
  std::optional<std::pair<std::string, std::string>> device_state;
  /// A command and its final result, as JSON.
  std::optional<std::pair<CommandKey, std::string>> final_result;
  std::optional<JournalEntry> journal;
};

/// The outbox's queues, in the order in which they are delivered and the reverse of that in which they are dropped.
enum class Lane { results, records, readings };
inline constexpr std::array kLanes{Lane::results, Lane::records, Lane::readings};

template <typename T>
struct PerLane {
  std::array<T, kLanes.size()> items{};
  T& operator[](Lane lane) { return items[static_cast<size_t>(lane)]; }
  const T& operator[](Lane lane) const { return items[static_cast<size_t>(lane)]; }
};

/// Shared by the queues, the disk and the network, so that a payload is never copied on its way.
using SharedText = std::shared_ptr<const std::string>;
inline SharedText share(std::string text) { return std::make_shared<const std::string>(std::move(text)); }

struct OutboxRow {
  Lane lane = Lane::readings;
  /// Grows with time, from 1.
  uint64_t id = 0;
  SharedText topic;
  SharedText payload;
};

/// Stored whole or not at all.
struct StoreEntry {
  std::optional<OutboxRow> row;
  std::shared_ptr<const Changes> changes;
};

/// The rows of `lane` with `after` < id <= `through`.
struct OutboxRange {
  Lane lane = Lane::readings;
  uint64_t after = 0;
  uint64_t through = 0;
};

struct OutboxPage {
  std::vector<OutboxRow> rows;
  /// The next page begins after this id.
  uint64_t through = 0;
};

struct StoreStatus {
  PerLane<uint64_t> rows;
  /// In this run, for lack of room or through damage.
  PerLane<uint64_t> dropped;
  uint64_t disk_bytes = 0;
  /// Empty when all is well.
  std::string problem;
  /// Store::shrink() has work to do.
  bool oversized = false;
};

}  // namespace penstock
