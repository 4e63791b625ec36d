// The database file: its transactions, its room and its repair.
#pragma once

#include <filesystem>
#include <functional>
#include <memory>

#include "store/rows.h"
#include "store/spill.h"
#include "store/sqlite.h"

namespace penstock {

/// How `max_size` is shared out.
struct SpaceBudget {
  explicit SpaceBudget(uint64_t max_bytes);
  uint64_t log_bytes;
  uint64_t database_pages;
  uint64_t command_ids;
  uint64_t audit_records;
};

/// What a transaction is about to add.
struct Growth {
  uint64_t bytes = 0;
  /// Readings never push out anything but older readings.
  bool only_readings = false;
};

/// The database file: its transactions, its size, and what happens when it is damaged or the disk is full.
/// For one thread at a time.
class Database {
 public:
  /// Throws std::runtime_error if there is a database that can be neither read nor moved aside.
  Database(std::filesystem::path file, uint64_t max_bytes);
  Database(const Database&) = delete;
  Database& operator=(const Database&) = delete;
  ~Database();

  using Work = std::function<void(Sqlite&)>;
  /// `work` may run more than once, and only its last run counts. Both return false if the disk failed.
  bool read(const Work& work);
  /// Synced unless `growth` is nothing.
  bool write(Growth growth, const Work& work);

  /// For `work`: there is no room for readings even with all older ones dropped.
  [[nodiscard]] bool crowded() const { return crowded_; }
  /// For `work` to keep current. A transaction that fails leaves them as they were.
  struct Tally {
    PerLane<uint64_t> rows;
    PerLane<uint64_t> dropped;
  };
  Tally& tally() { return tally_; }
  Spill& spill() { return spill_; }

  [[nodiscard]] const SpaceBudget& budget() const { return budget_; }
  /// The most that one transaction should add, for the log to stay within its share.
  [[nodiscard]] uint64_t transaction_bytes() const;
  void set_max_bytes(uint64_t max_bytes);
  void shrink();
  /// For one that has no trace of `last_run`.
  void note_found_empty(uint64_t last_run);
  StoreStatus status();

 private:
  SqlError open();
  SqlError open_to_read();
  SqlError make_writable();
  SqlError restore_removed();
  SqlError replace_damaged(const SqlError& damage);
  void load_tally();
  void size_log();
  void reserve_log(int open_flags) const;
  SqlError try_write(Growth growth, const Work& work, bool may_grow);
  void make_room(Growth growth, bool may_grow);
  void drop_until(uint64_t pages, bool only_readings);
  void drop_oldest(Lane lane, uint64_t count);
  void spill_oldest();
  bool take_back_spill();
  uint64_t used_pages();
  [[nodiscard]] bool has_free_room() const;
  void report(const SqlError& error, Growth growth);

  std::filesystem::path file_;
  SpaceBudget budget_;
  bool is_upgraded_ = false;
  /// Null while a new database cannot be made.
  std::unique_ptr<Sqlite> connection_;
  bool is_read_only_ = false;
  Tally tally_;
  Spill spill_;
  /// By the transaction under way.
  std::vector<OutboxRow> spilling_;
  bool crowded_ = false;
  /// The size in pages at which the file could not grow, until it is far from that size again.
  std::optional<uint64_t> cramped_at_;
  bool shrink_failed_ = false;
  std::string write_problem_;
  std::string damage_notice_;
};

}  // namespace penstock
