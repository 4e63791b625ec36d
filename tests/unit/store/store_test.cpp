#include "store/store.h"

#include <fmt/format.h>
#include <gmock/gmock.h>
#include <sys/resource.h>

#include <fstream>
#include <numeric>

#include "store/sqlite.h"
#include "store/temporary_folder.h"

namespace penstock {
namespace {

namespace fs = std::filesystem;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Pair;
using testing::ThrowsMessage;

constexpr uint64_t kMiB = 1U << 20U;

/// Files cannot grow past `bytes` while this lives, as on a full disk.
class FileSizeLimit {
 public:
  explicit FileSizeLimit(rlim_t bytes) {
    ::getrlimit(RLIMIT_FSIZE, &before_);
    const rlimit limit{bytes, before_.rlim_max};
    ::setrlimit(RLIMIT_FSIZE, &limit);
  }
  ~FileSizeLimit() { ::setrlimit(RLIMIT_FSIZE, &before_); }

 private:
  rlimit before_{};
};

class StoreTest : public testing::Test {
 protected:
  StoreTest() { restart(); }

  void restart(uint64_t max_bytes = 256 * kMiB) {
    store.reset();
    store.emplace(folder.path(), max_bytes);
  }

  size_t add(Lane lane, size_t count) {
    std::vector<StoreEntry> entries(count);
    for (StoreEntry& entry : entries) {
      ++last_id;
      entry.row =
          OutboxRow{lane, last_id, share("penstock/plant1/basin_ph/reading"), share(fmt::format("<{:0328}>", last_id))};
    }
    return store->append(entries);
  }

  void apply(Changes changes) {
    ASSERT_EQ(store->append({{.changes = std::make_shared<const Changes>(std::move(changes))}}), 1U);
  }

  std::vector<uint64_t> ids(Lane lane) {
    std::vector<uint64_t> found;
    for (uint64_t after = 0; after < last_id;) {
      const OutboxPage page = store->read({lane, after, last_id}).value();
      for (const OutboxRow& row : page.rows) found.push_back(row.id);
      after = page.through;
    }
    return found;
  }

  [[nodiscard]] uint64_t bytes_on_disk() const {
    uint64_t bytes = 0;
    for (const auto& entry : fs::directory_iterator(folder.path())) bytes += entry.file_size();
    return bytes;
  }

  void overwrite(size_t offset, const std::string& bytes) {
    std::fstream stream(file, std::ios::in | std::ios::out | std::ios::binary);
    stream.seekp(static_cast<std::streamoff>(offset)) << bytes;
  }

  [[nodiscard]] size_t offset_of_reading(uint64_t id) const {
    std::ostringstream contents;
    contents << std::ifstream(file, std::ios::binary).rdbuf();
    return contents.str().rfind(fmt::format("<{:0328}>", id));
  }

  void shrink_fully() {
    while (store->status().oversized) store->shrink();
  }

  TemporaryFolder folder;
  fs::path file = folder.path() / "penstock.db";
  std::optional<Store> store;
  uint64_t last_id = 0;
};

std::vector<uint64_t> span_of(uint64_t first, uint64_t last) {
  std::vector<uint64_t> ids(last - first + 1);
  std::iota(ids.begin(), ids.end(), first);
  return ids;
}

TEST_F(StoreTest, CountsStartsEvenIfEitherFileIsLost) {
  EXPECT_EQ(store->run(), 1U);
  for (const char* lost : {"run", "penstock.db", "nothing"}) {
    const uint64_t before = store->run();
    store.reset();
    fs::remove(folder.path() / lost);
    restart();
    EXPECT_EQ(store->run(), before + 1) << lost;
  }
}

TEST_F(StoreTest, RefusesASecondGatewayAlsoThroughALink) {
  const TemporaryFolder other;
  fs::create_directory_symlink(folder.path(), other.path() / "link");
  EXPECT_THAT([&] { Store(other.path() / "link", kMiB); }, ThrowsMessage<std::runtime_error>(HasSubstr("in use")));
  restart();
  EXPECT_EQ(store->run(), 2U);
}

TEST_F(StoreTest, NamesTheRemedyForAFolderThatCannotBeMade) {
  EXPECT_THAT([&] { Store(file / "below", kMiB); }, ThrowsMessage<std::runtime_error>(HasSubstr("gateway.state_dir")));
}

TEST_F(StoreTest, RefusesANewerSchemaAndLeavesIt) {
  store.reset();
  Sqlite(file, Sqlite::Access::read_write).script("PRAGMA user_version=3");
  EXPECT_THAT([&] { restart(); }, ThrowsMessage<std::runtime_error>(HasSubstr("newer release")));
  EXPECT_THAT(read_journal(folder.path(), JournalKind::audit, "").error(), HasSubstr("newer release"));
  EXPECT_FALSE(fs::exists(file.string() + ".damaged-1"));
}

TEST_F(StoreTest, KeepsRowsInOrderUntilTheyAreErased) {
  add(Lane::readings, 1200);
  add(Lane::records, 2);
  ASSERT_TRUE(store->erase(Lane::readings, span_of(1, 100)));
  restart();
  EXPECT_EQ(ids(Lane::readings), span_of(101, 1200));
  EXPECT_THAT(store->status().rows.items, ElementsAre(0, 2, 1100));
  EXPECT_THAT(store->newest_ids().items, ElementsAre(0, 1202, 1200));
}

TEST_F(StoreTest, KeepsDeviceStatesAndRetainedTopics) {
  apply({.device_state = {{"a", "1"}}});
  apply({.device_state = {{"b", "2"}}});
  apply({.device_state = {{"a", "3"}}});
  apply({.device_state = {{"b", ""}}});
  ASSERT_TRUE(store->mark_retained({{"x", true}, {"y", true}}));
  ASSERT_TRUE(store->mark_retained({{"x", false}}));
  restart();
  EXPECT_THAT(store->device_states(), ElementsAre(Pair("a", "3")));
  EXPECT_THAT(store->retained_topics(), ElementsAre("y"));
}

TEST_F(StoreTest, ARepeatedIdGetsItsFirstResult) {
  const CommandKey key{"ph", std::string("a'; --\0b", 8)};
  EXPECT_TRUE(store->claim_command(key, "set")->fresh);
  EXPECT_TRUE(store->claim_command({"ph", "a'; --"}, "run")->fresh);
  EXPECT_TRUE(store->claim_command({"orp", key.id}, "get")->fresh);
  EXPECT_FALSE(store->claim_command(key, "set")->fresh);
  EXPECT_EQ(store->claim_command(key, "set")->result, "");
  EXPECT_THAT(store->unfinished_commands(), IsEmpty());
  apply({.final_result = {{key, "first"}}});
  apply({.final_result = {{key, "second"}}});

  restart();
  EXPECT_EQ(store->claim_command(key, "set")->result, "first");
  const auto unfinished = store->unfinished_commands();
  ASSERT_EQ(unfinished.size(), 2U);
  EXPECT_EQ(unfinished[0].second, "run");
  EXPECT_EQ(unfinished[1].first.id, key.id);
}

TEST_F(StoreTest, BoundsIdsAndAuditRecordsWithoutLosingCalibrations) {
  apply({.journal = JournalEntry{JournalKind::calibration, "ph", "old"}});
  std::vector<StoreEntry> entries(20'010);
  for (size_t n = 0; n < entries.size(); ++n) {
    const std::string id = std::to_string(n);
    entries[n].changes = std::make_shared<const Changes>(
        Changes{.final_result = {{{"ph", id}, "done"}}, .journal = JournalEntry{JournalKind::audit, "ph", id}});
  }
  ASSERT_EQ(store->append(entries), entries.size());
  EXPECT_FALSE(store->claim_command({"ph", "10010"}, "set")->fresh);
  EXPECT_TRUE(store->claim_command({"ph", "10009"}, "set")->fresh);
  const auto audit = read_journal(folder.path(), JournalKind::audit, "").value();
  ASSERT_EQ(audit.size(), 20'000U);
  EXPECT_EQ(audit.front().record, "10");
  EXPECT_EQ(read_journal(folder.path(), JournalKind::calibration, "")->size(), 1U);
}

TEST_F(StoreTest, TheJournalIsReadBesideAGatewayAndWithoutOne) {
  for (const char* device : {"ph", "orp", "ph"})
    apply({.journal = JournalEntry{JournalKind::calibration, device, "{}"}});
  EXPECT_EQ(read_journal(folder.path(), JournalKind::calibration, "ph")->size(), 2U);
  store.reset();
  EXPECT_EQ(read_journal(folder.path(), JournalKind::calibration, "")->size(), 3U);
  EXPECT_FALSE(fs::exists(file.string() + "-shm"));
  EXPECT_GT(fs::file_size(file.string() + "-wal"), 0U) << "room for the next start on a full disk";
  EXPECT_THAT(read_journal(folder.path() / "none", JournalKind::audit, "").error(), HasSubstr("does not exist"));
}

TEST_F(StoreTest, TheJournalOfACrashedFolderIsReadWithoutItsIndex) {
  apply({.journal = JournalEntry{JournalKind::calibration, "ph", "{}"}});
  const TemporaryFolder copy;
  for (const char* name : {"penstock.db", "penstock.db-wal"}) fs::copy(folder.path() / name, copy.path());
  const auto log_size = fs::file_size(copy.path() / "penstock.db-wal");
  EXPECT_EQ(read_journal(copy.path(), JournalKind::calibration, "").value().size(), 1U);
  EXPECT_EQ(fs::file_size(copy.path() / "penstock.db-wal"), log_size);
  EXPECT_FALSE(fs::exists(copy.path() / "penstock.db-shm"));
}

TEST_F(StoreTest, ADatabaseThatIsFoundEmptyIsAFaultForThatRun) {
  EXPECT_THAT(store->status().problem, IsEmpty());
  store.reset();
  fs::resize_file(file, 0);
  restart();
  EXPECT_THAT(store->status().problem, HasSubstr("found empty or missing after run 1"));
  restart();
  EXPECT_THAT(store->status().problem, IsEmpty());
}

TEST_F(StoreTest, AFolderThatIsRemovedUnderAGatewayIsWrittenAnew) {
  for (const fs::path& removed : {file, folder.path()}) {
    apply({.device_state = {{"ph", "corrected"}}});
    add(Lane::readings, 10);
    const uint64_t run = store->run();
    fs::remove_all(removed);
    add(Lane::readings, 1);
    EXPECT_THAT(store->status().problem, HasSubstr("removed"));
    restart();
    EXPECT_EQ(store->run(), run + 1);
    EXPECT_THAT(store->device_states(), ElementsAre(Pair("ph", "corrected")));
    EXPECT_EQ(ids(Lane::readings), span_of(1, last_id));
  }
}

TEST_F(StoreTest, GivesEachDevicesLastCalibration) {
  for (const auto& [device, record] : {std::pair{"ph", "1"}, {"orp", "2"}, {"ph", "3"}})
    apply({.journal = JournalEntry{JournalKind::calibration, device, record}});
  EXPECT_THAT(store->last_calibrations(), testing::ElementsAre(testing::Pair("orp", "2"), testing::Pair("ph", "3")));
}

TEST_F(StoreTest, TheFilesStayWithinMaxSizeAndTheOldestReadingsGoFirst) {
  for (const uint64_t limit : {kMiB / 4, 2 * kMiB}) {
    store.reset();
    fs::remove(file);
    restart(limit);
    add(Lane::records, 20);
    add(Lane::results, 20);
    uint64_t added = 0;
    for (; added < limit / 200; added += 250) {
      ASSERT_EQ(add(Lane::readings, 250), 250U);
      ASSERT_LE(bytes_on_disk(), limit);
    }
    const StoreStatus status = store->status();
    EXPECT_THAT(status.dropped.items, ElementsAre(0, 0, added - status.rows[Lane::readings]));
    EXPECT_EQ(ids(Lane::readings), span_of(last_id - status.rows[Lane::readings] + 1, last_id));
    EXPECT_GT(status.rows[Lane::readings] * 410, limit * 3 / 4 - 180'000);
  }
}

TEST_F(StoreTest, AlarmsPushOutReadingsThenOlderAlarmsButReadingsNeverPushOutAlarms) {
  restart(kMiB / 2);
  add(Lane::results, 5);
  add(Lane::readings, 100);
  add(Lane::records, 2000);
  const StoreStatus full = store->status();
  EXPECT_EQ(full.rows[Lane::readings], 0U);
  EXPECT_EQ(full.rows[Lane::results], 5U);
  EXPECT_EQ(full.rows[Lane::records] + full.dropped[Lane::records], 2000U);
  EXPECT_EQ(ids(Lane::records).back(), last_id);

  add(Lane::readings, 500);
  const StoreStatus after = store->status();
  EXPECT_EQ(after.rows[Lane::records], full.rows[Lane::records]);
  EXPECT_EQ(after.rows[Lane::readings] + after.dropped[Lane::readings], 600U);
  EXPECT_LE(bytes_on_disk(), kMiB / 2);
}

TEST_F(StoreTest, GivesRoomBackAfterADrainAndAtALowerLimit) {
  add(Lane::readings, 11'000);
  store->set_max_bytes(4 * kMiB);
  shrink_fully();
  EXPECT_LE(bytes_on_disk(), 4 * kMiB);
  EXPECT_EQ(ids(Lane::readings).back(), last_id);
  ASSERT_TRUE(store->erase(Lane::readings, ids(Lane::readings)));
  shrink_fully();
  EXPECT_LE(fs::file_size(file), 5 * kMiB / 4);
}

TEST_F(StoreTest, OnAFullDiskTheOldestReadingsMakeRoomAndWaitInMemory) {
  add(Lane::records, 3);
  {
    const FileSizeLimit full(kMiB);
    for (int round = 0; round < 12; ++round) ASSERT_EQ(add(Lane::readings, 500), 500U) << round;
    ASSERT_EQ(add(Lane::records, 50), 50U);
    shrink_fully();
    ASSERT_TRUE(store->erase(Lane::readings, span_of(4, 100)));
    EXPECT_THAT(store->status().problem, HasSubstr("wait in memory"));
    EXPECT_THAT(store->status().rows.items, ElementsAre(0, 53, 5903));
    EXPECT_EQ(ids(Lane::readings), span_of(101, 6003));
  }
  EXPECT_EQ(store->status().dropped[Lane::readings], 0U);
  restart();
  EXPECT_EQ(ids(Lane::readings), span_of(101, 6003));
}

TEST_F(StoreTest, WhatNeitherAFullDiskNorMemoryHoldsIsCountedAndTheRestGoesBackToTheDisk) {
  {
    const FileSizeLimit full(kMiB);
    for (int round = 0; round < 40; ++round) ASSERT_EQ(add(Lane::readings, 500), 500U) << round;
  }
  add(Lane::readings, 1);
  shrink_fully();
  const StoreStatus status = store->status();
  EXPECT_EQ(status.problem, "");
  EXPECT_GT(status.dropped[Lane::readings], 0U);
  EXPECT_GT(status.rows[Lane::readings], 16'384U);
  EXPECT_EQ(ids(Lane::readings), span_of(1 + status.dropped[Lane::readings], 20'001));
}

TEST_F(StoreTest, ADiskThatTakesNothingIsReportedUntilItRecovers) {
  ASSERT_TRUE(store->claim_command({"ph", "known"}, "set"));
  {
    const FileSizeLimit full(0);
    EXPECT_EQ(add(Lane::records, 1), 0U);
    EXPECT_FALSE(store->claim_command({"ph", "new"}, "set"));
    EXPECT_FALSE(store->claim_command({"ph", "known"}, "set")->fresh);
  }
  EXPECT_THAT(store->status().problem, HasSubstr("cannot be written"));
  EXPECT_EQ(add(Lane::records, 1), 1U);
  EXPECT_EQ(store->status().problem, "");
  EXPECT_TRUE(store->claim_command({"ph", "new"}, "set")->fresh);
}

TEST_F(StoreTest, StartsOnAFullDiskWithOrWithoutADatabase) {
  apply({.device_state = {{"ph", "corrected"}}});
  store.reset();
  {
    const FileSizeLimit full(100);
    restart();
  }
  EXPECT_EQ(store->run(), 2U);
  EXPECT_THAT(store->device_states(), ElementsAre(Pair("ph", "corrected")));

  store.reset();
  fs::remove(file);
  {
    const FileSizeLimit full(100);
    restart();
    EXPECT_EQ(add(Lane::readings, 1), 0U);
  }
  EXPECT_EQ(store->run(), 3U);
  EXPECT_EQ(add(Lane::readings, 1), 1U);
}

TEST_F(StoreTest, AFileThatIsNoDatabaseIsMovedAsideEachTime) {
  for (const std::string suffix : {".damaged-1", ".damaged-2"}) {
    store.reset();
    overwrite(0, std::string(200, 'x'));
    restart();
    EXPECT_TRUE(fs::exists(file.string() + suffix));
    EXPECT_THAT(store->status().problem, HasSubstr(suffix));
    EXPECT_EQ(add(Lane::readings, 1), 1U);
  }
  EXPECT_EQ(store->run(), 3U);
}

TEST_F(StoreTest, StateIdsAndAlarmsAreSalvagedFromAFileCutShort) {
  apply({.device_state = {{"ph", "corrected"}}, .final_result = {{{"ph", "a1"}, "done"}}});
  add(Lane::records, 2);
  add(Lane::readings, 500);
  store.reset();
  fs::resize_file(file, fs::file_size(file) / 2);
  restart();
  EXPECT_THAT(store->status().problem, HasSubstr("damaged"));
  EXPECT_THAT(store->device_states(), ElementsAre(Pair("ph", "corrected")));
  EXPECT_EQ(store->claim_command({"ph", "a1"}, "set")->result, "done");
  EXPECT_THAT(store->status().rows.items, ElementsAre(0, 2, 0));
  EXPECT_THAT(store->status().dropped.items, ElementsAre(0, 0, 500));
}

TEST_F(StoreTest, DamageThatShowsWhileRunningIsMovedAsideToo) {
  add(Lane::readings, 3000);
  restart();
  overwrite(offset_of_reading(1500) / 4096 * 4096, std::string(4096, 'x'));
  EXPECT_LT(ids(Lane::readings).size(), 1500U);
  EXPECT_THAT(store->status().problem, HasSubstr("damaged"));
  EXPECT_EQ(add(Lane::readings, 1), 1U);
  EXPECT_THAT(ids(Lane::readings), ElementsAre(3001));
}

TEST_F(StoreTest, AReadingAlteredOnTheDiskIsDroppedNotDelivered) {
  add(Lane::readings, 3);
  store.reset();
  overwrite(offset_of_reading(2) + 100, "7");
  restart();
  EXPECT_THAT(ids(Lane::readings), ElementsAre(1, 3));
  EXPECT_EQ(store->status().dropped[Lane::readings], 1U);
}

}  // namespace
}  // namespace penstock
