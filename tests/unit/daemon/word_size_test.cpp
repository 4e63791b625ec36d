// What 32 bits cannot hold: dates after January 2038, large files and large inode numbers.
#include <fcntl.h>
#include <gmock/gmock.h>
#include <spdlog/spdlog.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>

#include "daemon/logging.h"
#include "messages/payloads.h"
#include "model/file_descriptor.h"
#include "store/device_state_json.h"
#include "store/temporary_folder.h"

namespace penstock {

// The linker puts the second in the first one's place. A 64-bit timespec begins with its seconds.
int real_clock_gettime(clockid_t clock, int64_t* time) asm("__real_" PENSTOCK_CLOCK_FUNCTION);
int played_clock_gettime(clockid_t clock, int64_t* time) asm("__wrap_" PENSTOCK_CLOCK_FUNCTION);

namespace {

using testing::HasSubstr;
using testing::StartsWith;

/// 0 for the true time.
std::atomic<int64_t> played_second = 0;

struct LateDate {
  int64_t second;
  std::string text;
};

class After2038 : public testing::TestWithParam<LateDate> {
  void SetUp() override { played_second = GetParam().second; }
  void TearDown() override { played_second = 0; }
};

// The last second of 31 bits, the next, and the first beyond 32.
INSTANTIATE_TEST_SUITE_P(Dates, After2038,
                         testing::Values(LateDate{0x7FFF'FFFF, "2038-01-19T03:14:07"},
                                         LateDate{0x8000'0000, "2038-01-19T03:14:08"},
                                         LateDate{0x1'0000'0000, "2106-02-07T06:28:16"}),
                         [](const auto& date) { return std::to_string(date.param.second); });

TEST_P(After2038, TheClockIsReadAndWritten) {
  EXPECT_THAT(format_time(system_clock().wall()), StartsWith(GetParam().text));
  EXPECT_EQ(parse_time(GetParam().text + "Z"), WallTime(std::chrono::seconds(GetParam().second)));
}

TEST_P(After2038, TheLogHasTheDate) {
  testing::internal::CaptureStderr();
  {
    const DaemonLog log;
    spdlog::info("a line");
  }
  const std::string text = testing::internal::GetCapturedStderr();
  EXPECT_THAT(text, HasSubstr("a line"));
  // Under the journal a line has a priority, and no time.
  if (!text.starts_with('<')) {
    EXPECT_THAT(text, testing::MatchesRegex(GetParam().text + "\\.[0-9]{3}Z info: a line\n"));
  }
}

TEST_P(After2038, WhatIsPublishedHasTheDate) {
  EXPECT_THAT(payload::alarm_summary(system_clock().wall(), {}), HasSubstr(GetParam().text));
}

TEST_P(After2038, WhatIsStoredComesBack) {
  const DeviceMemory memory{.calibrated_at = system_clock().wall()};
  const auto restored = device_memory_from_json(to_json(memory)).value().calibrated_at;
  EXPECT_THAT(format_time(restored.value()), StartsWith(GetParam().text));
}

TEST(LargeFiles, AreOpenedAndMeasured) {
  constexpr int64_t kBytes = int64_t{5} << 30;
  const TemporaryFolder folder;
  const std::filesystem::path path = folder.path() / "sparse";
  ASSERT_EQ(::ftruncate(FileDescriptor(::open(path.c_str(), O_WRONLY | O_CREAT, 0600)).get(), kBytes), 0);
  const FileDescriptor file(::open(path.c_str(), O_RDONLY));
  struct stat status{};
  ASSERT_EQ(::fstat(file.get(), &status), 0);
  EXPECT_EQ(status.st_size, kBytes);
  EXPECT_EQ(std::filesystem::file_size(path), uintmax_t{kBytes});
  EXPECT_EQ(sizeof status.st_ino, 8U);
}

}  // namespace

int played_clock_gettime(clockid_t clock, int64_t* time) {
  const int status = real_clock_gettime(clock, time);
  if (clock == CLOCK_REALTIME && played_second != 0) *time = played_second;
  return status;
}

}  // namespace penstock
