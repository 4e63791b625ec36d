#include "sparkplug/state_file.h"

#include <gmock/gmock.h>

#include <fstream>

#include "store/temporary_folder.h"

namespace penstock::sparkplug {
namespace {

std::vector<StoredSample> samples_of_each_kind() {
  std::vector<StoredSample> samples;
  const auto add = [&samples](DataType type, Value value, QualityCode quality) {
    samples.push_back({samples.size() + (uint64_t{1} << 50),
                       "Süd'",
                       {"m", type, "µS", std::move(value), quality, WallTime() + 24h * 365 * 80 + 1ms}});
  };
  for (const double number : {0.1 + 0.2, 7.0, -1e-300}) add(DataType::float64, number, QualityCode::stale);
  add(DataType::float64, {}, QualityCode::bad);
  add(DataType::int64, int64_t{INT64_MIN}, QualityCode::good);
  for (const bool flag : {false, true}) add(DataType::boolean, flag, QualityCode::good);
  for (const std::string& text : {std::string(), std::string("null"), std::string("007"), std::string("a\0b", 3)})
    add(DataType::string, text, QualityCode::good);
  return samples;
}

std::vector<const StoredSample*> pointers_to(const std::vector<StoredSample>& samples) {
  std::vector<const StoredSample*> pointers;
  pointers.reserve(samples.size());
  for (const StoredSample& sample : samples) pointers.push_back(&sample);
  return pointers;
}

TEST(SparkplugFile, GivesBackJustWhatItWasGiven) {
  const TemporaryFolder folder;
  const auto samples = samples_of_each_kind();
  {
    StateFile file(folder.path());
    EXPECT_EQ(file.next_bd_seq(), BdSeq{0});
    ASSERT_TRUE(file.add(pointers_to(samples)) && file.store_next_bd_seq(BdSeq{255}));
  }
  StateFile file(folder.path());
  EXPECT_EQ(file.next_bd_seq(), BdSeq{255});
  EXPECT_EQ(file.read(0, 100).value(), samples);
  EXPECT_EQ(file.last_id(), samples.back().id);
  ASSERT_TRUE(file.remove({samples[1].id, 5}));
  EXPECT_EQ(file.count(), samples.size() - 1);
  EXPECT_THAT(file.read(samples[0].id, 1).value(), testing::ElementsAre(samples[2]));
}

TEST(SparkplugFile, ADamagedOneIsMovedAside) {
  const TemporaryFolder folder;
  std::ofstream(folder.path() / "sparkplug.db") << std::string(5000, 'x');
  StateFile file(folder.path());
  EXPECT_EQ(file.next_bd_seq(), BdSeq{0});
  EXPECT_TRUE(file.add(pointers_to(samples_of_each_kind())));
  EXPECT_EQ(std::filesystem::file_size(folder.path() / "sparkplug.db.damaged"), 5000U);
  EXPECT_THAT(file.damage(), testing::HasSubstr("were lost"));
  std::filesystem::remove(folder.path() / "sparkplug.db.damaged");
  EXPECT_EQ(file.damage(), "");
}

TEST(SparkplugFile, OneFromANewerReleaseIsLeftAlone) {
  const TemporaryFolder folder;
  const std::string path = folder.path() / "sparkplug.db";
  Sqlite(path, Sqlite::Access::read_write).script("CREATE TABLE other(x); PRAGMA user_version=2");
  EXPECT_THAT(StateFile(folder.path()).add({}).error(), testing::HasSubstr("a newer release"));
  EXPECT_EQ(Sqlite(path, Sqlite::Access::read_only).number("SELECT count(*) FROM sqlite_schema"), 1U);
}

}  // namespace
}  // namespace penstock::sparkplug
