#include "sim/bench.h"

namespace penstock::sim {
namespace {

class SimJenco : public SimBench {
 protected:
  void SetUp() override { ctl("device d jenco-6308-ct wire address=5 drift=off"); }

  std::string ask(char command) {
    EXPECT_EQ(text("\x85"), "\x06");
    return text({command});
  }
};

TEST_F(SimJenco, ServesEveryPage) {
  ctl("pin d conductivity=2500");
  EXPECT_EQ(ask(0), "+2.500+022.0+12.00+1.2501.0000+02.00\x01\x4D");
  EXPECT_EQ(ask(3), "1.00  RANG08+00025+02.001.0000");
  EXPECT_EQ(ask(4), "HIGH  +2.000LOW   +1.000+0.050");
  EXPECT_EQ(ask(5), "+0.000+5.000");
  EXPECT_EQ(ask(6), "HIGH  +040.0+001.0+00005+07391");
  EXPECT_EQ(ask(22), "+2.500+022.0\x0C");
  EXPECT_EQ(ask(30), std::string(1, '\0') + "EN6308CT ");
  EXPECT_EQ(ask(20), "");
  ctl("set d short_pages=off locked=on");
  EXPECT_EQ(ask(22) + ask(30), "");
  EXPECT_TRUE(ask(6).ends_with("******"));
}

TEST_F(SimJenco, FollowsItsRange) {
  ctl("set d range=7");
  EXPECT_TRUE(ask(0).starts_with("OVER  "));
  ctl("pin d conductivity=84 temperature=-5");
  EXPECT_EQ(ask(22), "+084.0-005.0\x01");
  ctl("pin d temperature=130");
  EXPECT_TRUE(ask(0).starts_with("+ TERROVER  "));
}

TEST_F(SimJenco, AKeysReplyCanHoldThePassword) {
  ctl("set d page=6 option=3");
  EXPECT_EQ(ask(14), "\x0C\x01\x06\x04+07391");
  EXPECT_EQ(device().writes.size(), 1U);
}

TEST_F(SimJenco, AnotherProtocolsBytesCanPressAKey) {
  EXPECT_FALSE(hex("01 06 00 85 0C 00").empty());
  ASSERT_EQ(device().writes.size(), 1U);
  EXPECT_EQ(device().instrument->mode(), "setting");
}

TEST_F(SimJenco, AfterALostAcknowledgementItsAddressCountsAsACommand) {
  ctl("fault d drop on=address");
  EXPECT_EQ(text("\x85"), "");
  EXPECT_EQ(text("\x85"), "");
  EXPECT_EQ(ask(5).size(), 12U);
}

}  // namespace
}  // namespace penstock::sim
