#include <cstdlib>

#include "water/operator.h"

namespace penstock {
namespace {

constexpr int kDeedsInSequence = 12;

unsigned from_environment(const char* name, unsigned otherwise) {
  const char* text = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): nothing sets the environment
  return text != nullptr ? static_cast<unsigned>(std::stoul(text)) : otherwise;
}

TEST(Truth, HoldsOverRandomSequences) {
  const unsigned first = from_environment("PENSTOCK_FIRST_SEED", 0);
  const unsigned count = from_environment("PENSTOCK_SEQUENCES", 70);
  int64_t values = 0;
  int64_t alarms = 0;
  int64_t writes = 0;
  for (unsigned seed = first; seed < first + count; ++seed) {
    Operator someone(trades()[seed % trades().size()], seed);
    for (int deed = 0; deed < kDeedsInSequence && !HasFailure(); ++deed) someone.act();
    ASSERT_FALSE(HasFailure()) << "PENSTOCK_FIRST_SEED=" << seed << "\n" << someone.story();
    values += someone.truth().good_values;
    alarms += someone.truth().alarm_checks;
    writes += someone.truth().writes_checked;
  }
  fmt::print("{} sequences: {} good values, {} moments past a limit and {} writes were judged\n", count, values, alarms,
             writes);
  // A gateway that called nothing good would keep the first promise too.
  EXPECT_GT(values, count * 100);
  EXPECT_GT(alarms, count * 20);
  EXPECT_GT(writes, count);
}

}  // namespace
}  // namespace penstock
