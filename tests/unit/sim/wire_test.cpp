#include <gmock/gmock.h>

#include "sim/bench.h"

namespace penstock::sim {
namespace {

using testing::HasSubstr;

class SimWire : public SimBench {
 protected:
  void SetUp() override {
    ctl("device d twinno-t6000-ph wire");
    ctl("pin d temperature=20 ph=10 temperature_signal=100 electrode_signal=200");
  }
  std::string poll() { return hex(request); }

  const std::string request = "01 04 00 00 00 08 F1 CC";
  const std::string reply = "01 04 10 00 00 41 A0 00 00 41 20 00 00 42 C8 00 00 43 48 81 E8";
};

TEST_F(SimWire, TwinnoAnswersAsItsManualShowsAndRefusesTheRest) {
  EXPECT_EQ(poll(), reply);
  EXPECT_EQ(hex("01 04 00"), "");
  EXPECT_EQ(hex("00 00 08 F1 CC"), reply);
  EXPECT_EQ(hex("01 04 00 00 00 08 F1 CD"), "");
  EXPECT_EQ(read_refusal(0), 1);
  EXPECT_EQ(read_refusal(7, 2, kReadInput), 2);
  EXPECT_EQ(write(0, 1), 1);
  ctl("pin d ph=inf");
  EXPECT_EQ(read(3, kReadInput), 0x7F80);
}

TEST_F(SimWire, APacedReplyFollowsRequestSilenceAndTurnaroundByteByByte) {
  ctl("set wire paced=on");
  const Span character = Span(11s) / 9600;
  EXPECT_EQ(poll(), "");
  EXPECT_EQ(wait(character * 25 / 2 + 5ms - 1us), "");
  EXPECT_EQ(wait(2us), "\x01");
  EXPECT_EQ(wait(character * 19).size(), 19U);
  EXPECT_EQ(wait(character), "\xE8");
  EXPECT_EQ(bus().next_due(), Time::max());
}

TEST_F(SimWire, FaultsStrikeAsOftenAsAsked) {
  ctl("fault d drop count=2 nth=2");
  for (const bool answered : {true, false, false, true}) EXPECT_EQ(poll(), answered ? reply : "");
  ctl("fault d refuse code=6");
  EXPECT_TRUE(poll().starts_with("01 84 06"));
  ctl("fault d drop probability=0.25 seed=7");
  int lost = 0;
  for (int i = 0; i < 1000; ++i) lost += poll().empty() ? 1 : 0;
  EXPECT_NEAR(lost, 250, 50);
  ctl("heal d");
  ctl("off d");
  EXPECT_EQ(poll(), "");
  ctl("on d");
  EXPECT_EQ(poll(), reply);
}

TEST_F(SimWire, RepliesCanBeDamagedOrSurrounded) {
  ctl("fault d corrupt");
  EXPECT_THAT(poll(), testing::AllOf(testing::Ne(reply), testing::SizeIs(reply.size())));
  ctl("fault d truncate");
  EXPECT_EQ(poll(), reply.substr(0, 29));
  ctl("fault d noise_before");
  ctl("fault d noise_after byte=0xFF");
  EXPECT_EQ(poll(), "00 " + reply + " FF");
  ctl("fault d stray");
  EXPECT_THAT(poll(), testing::AllOf(testing::StartsWith("5E 04 10 01 55"), testing::EndsWith(reply)));
  ctl("set wire echo=on");
  EXPECT_EQ(poll(), request + " " + reply);
}

TEST_F(SimWire, RepliesCanBeLateOrInLumps) {
  ctl("fault d delay time=600ms");
  EXPECT_EQ(poll(), "");
  EXPECT_EQ(wait(599ms), "");
  EXPECT_EQ(to_hex(wait(1ms)), reply);
  ctl("fault d both");
  EXPECT_EQ(poll(), "");
  EXPECT_EQ(wait(1min), "");
  EXPECT_EQ(poll(), reply + " " + reply);
  ctl("fault d split");
  EXPECT_EQ(poll(), reply.substr(0, 29));
  EXPECT_EQ(wait(19ms), "");
  EXPECT_EQ(to_hex(wait(1ms)), reply.substr(30));
}

TEST_F(SimWire, ARequestTooSoonIsNotHeard) {
  ctl("set d min_silence=100ms");
  EXPECT_EQ(poll(), reply);
  wait(99ms);
  EXPECT_EQ(poll(), "");
  wait(100ms);
  EXPECT_EQ(poll(), reply);
  EXPECT_EQ(device().counts.too_soon, 1);
  EXPECT_EQ(bus().shortest_silence, 99ms);
}

TEST_F(SimWire, BabbleFillsTheLineUntilHealed) {
  ctl("set d babble=on");
  size_t heard = 0;
  for (int i = 0; i < 1000; ++i) heard += wait(1ms).size();
  EXPECT_NEAR(static_cast<double>(heard), 873, 50);
  ctl("heal d");
  wait(1s);
  EXPECT_EQ(poll(), reply);
}

TEST_F(SimWire, NoNoiseDeafensADeviceForGood) {
  for (const std::string other : {"g gl-fcl1210 wire address=9", "s shinko-feb-102-ph wire",
                                  "a modbus wire protocol=modbus-ascii", "t modbus wire protocol=modbus-tcp"}) {
    ctl("device " + other);
  }
  std::mt19937 random(1);
  for (int i = 0; i < 5000; ++i) {
    std::string noise(1 + random() % 20, '\0');
    for (char& c : noise) c = static_cast<char>(random() % (i % 2 == 0 ? 17 : 256));
    text(noise);
  }
  EXPECT_TRUE(poll().ends_with(reply));
}

TEST_F(SimWire, ABadCommandSaysWhyAndChangesNothing) {
  EXPECT_THAT(error_of("pin d ph=3 pH=4"), HasSubstr("unknown key 'pH'; here: electrode_signal, ph"));
  EXPECT_THAT(error_of("set d address=2 baud=fast"), HasSubstr("baud is 'fast'"));
  EXPECT_THAT(error_of("pin d ph=7,2"), HasSubstr("should be a number"));
  EXPECT_THAT(error_of("pin e ph=7"), HasSubstr("there are: wire, d"));
  EXPECT_THAT(error_of("fault d drop time=1s"), HasSubstr("unknown key"));
  EXPECT_THAT(error_of("force d input:0=65536"), HasSubstr("16-bit"));
  EXPECT_THAT(error_of("device x gl-fcl1210 wire protocol=shinko"), HasSubstr("does not speak"));
  EXPECT_THAT(error_of("line ../x"), HasSubstr("is no name"));
  EXPECT_THAT(error_of("unplug d"), HasSubstr("is for a line"));
  EXPECT_THAT(error_of("\x1B"), HasSubstr("'\\x1B'"));
  EXPECT_EQ(poll(), reply);
}

class SimWrites : public SimBench {
 protected:
  void SetUp() override { ctl("device d shinko-feb-102-ph wire protocol=modbus-rtu"); }
  const std::string frame = "01 06 00 1A 00 64 A9 E6";
};

TEST_F(SimWrites, ALostAcknowledgementStillExecutesAndAMissedRequestDoesNot) {
  ctl("fault d lose_ack register=0x1B");
  EXPECT_EQ(hex(frame), frame);
  ctl("fault d lose_ack register=0x1A value=100");
  EXPECT_NE(hex("01 03 00 80 00 01 85 E2"), "");
  EXPECT_EQ(hex(frame), "");
  ctl("fault d miss");
  EXPECT_EQ(hex(frame), "");
  EXPECT_EQ(device().writes.size(), 2U);
}

TEST_F(SimWrites, CanBeIgnoredMisacknowledgedOrLate) {
  ctl("fault d ignore_write");
  EXPECT_EQ(hex(frame), frame);
  ctl("fault d wrong_register");
  EXPECT_TRUE(hex(frame).starts_with("01 06 00 1B 00 64"));
  ctl("fault d wrong_value");
  EXPECT_TRUE(hex(frame).starts_with("01 06 00 1A 00 65"));
  ctl("fault d late_write");
  EXPECT_EQ(hex(frame), frame);
  wait(299ms);
  EXPECT_EQ(read(0x1A), 800);
  wait(1ms);
  EXPECT_EQ(read(0x1A), 100);
}

TEST_F(SimWrites, AForcedRegisterReadsAsForced) {
  ctl("force d 0x80=100");
  EXPECT_EQ(hex("01 03 00 80 00 01 85 E2"), "01 03 02 00 64 B9 AF");
}

}  // namespace
}  // namespace penstock::sim
