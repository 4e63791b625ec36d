#include <gmock/gmock.h>

#include "store/device_state_json.h"
#include "store/store.h"
#include "store/temporary_folder.h"

namespace penstock {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

/// Written by release 0.1.0, and never to be changed: a new schema version gets a sample of its own.
TEST(SampleDatabase, Version1OpensWhole) {
  const TemporaryFolder folder;
  std::filesystem::copy_file(PENSTOCK_SOURCE_DIR "/tests/data/schema-1.db", folder.path() / "penstock.db");
  Store store(folder.path(), 256U << 20U);
  EXPECT_EQ(store.status().problem, "");
  EXPECT_EQ(store.run(), 4U);

  const auto messages = [&store](Lane lane) {
    const OutboxPage page = store.read({lane, 0, store.newest_ids()[lane]}).value();
    std::vector<std::string> texts;
    texts.reserve(page.rows.size());
    for (const OutboxRow& row : page.rows) texts.push_back(*row.topic + " " + *row.payload);
    return texts;
  };
  EXPECT_THAT(store.status().rows.items, ElementsAre(1, 2, 3));
  EXPECT_THAT(messages(Lane::readings),
              ElementsAre(R"(penstock/plant1/basin_ph/reading {"ts":"2026-12-20T10:15:01.123Z","device":"basin_ph",)"
                          R"("run":3,"seq":1,"values":{"ph":{"value":8.61,"unit":"pH","quality":"good"}}})",
                          HasSubstr(R"("seq":2)"), HasSubstr(R"("seq":3)")));
  EXPECT_THAT(messages(Lane::records), ElementsAre(HasSubstr("/alarm/ph_high {"), HasSubstr("/calibration {")));
  EXPECT_THAT(messages(Lane::results), ElementsAre(HasSubstr(R"(/result {"id":"a1")")));
  EXPECT_EQ(store.retained_topics().size(), 3U);

  EXPECT_THAT(store.claim_command({"basin_ph", "a1"}, "set")->result, HasSubstr(R"("status":"done")"));
  const auto unfinished = store.unfinished_commands();
  ASSERT_EQ(unfinished.size(), 1U);
  EXPECT_EQ(unfinished[0].first.id, "a2");
  EXPECT_EQ(unfinished[0].second, "run");

  EXPECT_THAT(read_journal(folder.path(), JournalKind::audit, "basin_ph")->at(0).record, HasSubstr(R"("a1")"));
  EXPECT_THAT(read_journal(folder.path(), JournalKind::calibration, "basin_ph")->at(0).record, HasSubstr(R"("c1")"));

  const auto memory = device_memory_from_json(store.device_states().at("basin_ph"));
  ASSERT_TRUE(memory) << memory.error();
  EXPECT_EQ(memory->model, "twinno-t6000-ph");
  EXPECT_EQ(memory->corrections.size(), 1U);
  EXPECT_EQ(memory->alarms.size(), 1U);

  EXPECT_FALSE(store.claim_command({"basin_ph", "a1"}, "set", "any")->reused) << "its content was not stored";
  EXPECT_TRUE(store.claim_command({"basin_ph", "new"}, "set", "one")->fresh);
  EXPECT_TRUE(store.claim_command({"basin_ph", "new"}, "set", "other")->reused);
  const Changes rise{.journal = JournalEntry{JournalKind::alarm, "basin_ph", "{}"}};
  EXPECT_EQ(store.append({{std::nullopt, std::make_shared<const Changes>(rise)}}), 1U);
  EXPECT_EQ(read_journal(folder.path(), JournalKind::alarm, "")->size(), 1U);
}

}  // namespace
}  // namespace penstock
