#include "outbox/kept_payload.h"

#include <gmock/gmock.h>

#include <random>

namespace penstock {
namespace {

TEST(KeptPayloads, LikeOnesHoldOnlyTheFirst) {
  PayloadKeeper keeper;
  const std::string ending(300, 'x');
  const SharedText first = share("ph" + ending);
  const SharedText second = share("chlorine" + ending);
  const KeptPayload kept_first = keeper.keep("gw/ph/info", first);
  const KeptPayload kept_second = keeper.keep("gw/chlorine/info", second);
  EXPECT_EQ(second.use_count(), 1);
  EXPECT_EQ(*kept_first.text(), *first);
  EXPECT_EQ(*kept_second.text(), *second);
}

TEST(KeptPayloads, NothingIsHeldForTopicsThatAreGone) {
  PayloadKeeper keeper;
  const SharedText payload = share(std::string(300, 'x'));
  keeper.keep("gw/ph/info", payload);
  EXPECT_EQ(payload.use_count(), 1);
}

TEST(KeptPayloads, EachComesBackByteForByteWhateverWasKeptBefore) {
  std::mt19937 random(1);
  const auto pick = [&random](size_t count) { return random() % count; };
  PayloadKeeper keeper;
  std::map<std::string, std::pair<std::string, KeptPayload>> topics;
  for (int round = 0; round < 5000; ++round) {
    std::string payload(pick(8) * 50, 'x');
    for (size_t changes = pick(3); changes > 0 && !payload.empty(); --changes)
      payload[pick(payload.size())] = static_cast<char>(pick(3));
    const std::string topic = std::to_string(pick(4)) + std::array{"", "/", "/info", "/alarm/info"}[pick(4)];
    topics[topic] = {payload, keeper.keep(topic, share(payload))};
    for (const auto& [name, kept] : topics) ASSERT_EQ(*kept.second.text(), kept.first) << round;
  }
}

}  // namespace
}  // namespace penstock
