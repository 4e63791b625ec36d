// All that the gateway keeps on disk: the outbox, command ids, device state and the journal.
#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <tl/expected.hpp>
#include <vector>

#include "store/rows.h"

namespace penstock {

/// The gateway's database under `state_dir`. Safe to use from several threads; any call may wait for the disk.
class Store {
 public:
  /// Locks the folder and counts this start. Throws std::runtime_error, with the remedy, when it cannot be used.
  Store(const std::filesystem::path& state_dir, uint64_t outbox_max_bytes);
  ~Store();

  /// This start's number, from 1.
  [[nodiscard]] uint64_t run() const;
  /// Both are JSON, by device.
  std::map<std::string, std::string> device_states();
  std::map<std::string, std::string> last_calibrations();

  struct Claim {
    /// The id is new, and is now on disk.
    bool fresh = false;
    /// For a repeated id: its final result, or empty while it has none yet.
    std::string result;
    /// The id was used for a command with another digest.
    bool reused = false;
  };
  /// `action` comes back from unfinished_commands(). An error means that the id could not be stored.
  tl::expected<Claim, std::string> claim_command(const CommandKey& key, const std::string& action,
                                                 const std::string& digest = {});
  /// Commands of earlier runs that never got a final result, each with its action.
  std::vector<std::pair<CommandKey, std::string>> unfinished_commands();

  /// Writes and syncs `entries` in order, dropping old readings for room. Returns how many were written.
  size_t append(const std::vector<StoreEntry>& entries);
  /// Not synced: after a power cut the rows may be back, and are then delivered twice.
  bool erase(Lane lane, const std::vector<uint64_t>& ids);
  /// The first rows of `range`, a few hundred at most. Nothing if the disk failed.
  std::optional<OutboxPage> read(const OutboxRange& range);
  /// 0 for an empty lane.
  PerLane<uint64_t> newest_ids();

  /// The topics on which the broker may hold a retained message of ours.
  std::vector<std::string> retained_topics();
  /// True adds a topic, false takes it out.
  bool mark_retained(const std::map<std::string, bool>& topics);

  void set_max_bytes(uint64_t outbox_max_bytes);
  /// One short step toward giving back room that is unused, or above a lowered limit; or toward storing again the
  /// readings that a full disk has pushed into memory.
  void shrink();
  StoreStatus status();

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

/// Oldest first. It works beside a running gateway. An empty `device` means all of them.
tl::expected<std::vector<JournalEntry>, std::string> read_journal(const std::filesystem::path& state_dir,
                                                                  JournalKind kind, const std::string& device);

}  // namespace penstock
