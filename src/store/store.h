#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <tl/expected.hpp>
#include <vector>

namespace penstock {

/// A command's id counts within its device.
struct CommandKey {
  std::string device;
  std::string id;
};

enum class JournalKind { calibration, audit };

struct JournalEntry {
  JournalKind kind = JournalKind::audit;
  std::string device;
  /// JSON.
  std::string record;
};

/// Writes that belong together, and reach the disk in one transaction.
struct Changes {
  /// A device's name and its whole state, as JSON. An empty state deletes it.
  std::optional<std::pair<std::string, std::string>> device_state;
  /// A command and its final result, as JSON.
  std::optional<std::pair<CommandKey, std::string>> final_result;
  std::optional<JournalEntry> journal;
};

/// The gateway's database under `state_dir`. Safe to use from several threads; any call may wait for the disk.
class Store {
 public:
  /// Locks the folder and counts this start. Throws std::runtime_error, with the remedy, when it cannot be used.
  Store(const std::filesystem::path& state_dir, uint64_t outbox_max_bytes);
  ~Store();

  /// This start's number, from 1.
  [[nodiscard]] uint64_t run() const;
  std::map<std::string, std::string> device_states();

  struct Claim {
    /// The id is new, and is now on disk.
    bool fresh = false;
    /// For a repeated id: its final result, or empty while it has none yet.
    std::string result;
  };
  /// `action` comes back from unfinished_commands(). An error means that the id could not be stored.
  tl::expected<Claim, std::string> claim_command(const CommandKey& key, const std::string& action);
  /// Commands of earlier runs that never got a final result, each with its action.
  std::vector<std::pair<CommandKey, std::string>> unfinished_commands();
};

/// Oldest first. It works beside a running gateway. An empty `device` means all of them.
tl::expected<std::vector<JournalEntry>, std::string> read_journal(const std::filesystem::path& state_dir,
                                                                  JournalKind kind, const std::string& device);

}  // namespace penstock
