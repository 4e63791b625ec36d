#include <bit>

#include "sim/bench.h"

namespace penstock::sim {
namespace {

class SimGl : public SimBench {
 protected:
  void SetUp() override { ctl("device d gl-fcl1210 wire"); }

  int calibrate(int code, const std::string& sensed) {
    ctl("pin d free_chlorine=" + sensed);
    EXPECT_EQ(write(0x43, code), 0);
    EXPECT_EQ(read(0x43), 1);
    EXPECT_EQ(read(0x40), 0x60);
    wait(3s);
    EXPECT_EQ(read(0x40), 0x10);
    return read(0x43);
  }
};

TEST_F(SimGl, ReadsAreTheManuals) {
  const auto real = [](uint32_t bits) { return static_cast<double>(std::bit_cast<float>(bits)); };
  ctl(fmt::format("pin d free_chlorine={} hypochlorous_acid={} electrode_signal={} temperature={}", real(0x411FE72F),
                  real(0x411FDA2A), real(0x419FDA2A), real(0x41C77526)));
  EXPECT_EQ(hex("01 03 00 00 00 0A C5 CD"),
            "01 03 14 E7 2F 41 1F DA 2A 41 1F DA 2A 41 9F 00 00 00 00 75 26 41 C7 5E CC");
  ctl("pin d free_chlorine=9.98 hypochlorous_acid=9.98 electrode_signal=19.95 temperature=25");
  EXPECT_EQ(hex("01 04 00 00 00 0A 70 0D"),
            "01 04 14 03 E6 02 0E 03 E6 02 0E 07 CB 02 00 00 00 00 00 00 FA 01 0B F5 80");
  EXPECT_EQ(hex("01 03 00 1E 00 07 64 0E"), "01 03 0E 00 01 00 03 00 01 00 00 00 00 00 01 01 90 BF 7C");
  EXPECT_EQ(hex("01 03 00 40 00 0A C4 19"),
            "01 03 14 00 10 00 00 00 00 00 00 00 08 12 10 01 00 01 01 12 34 AB CD 27 95");
  EXPECT_EQ(hex("01 03 00 43 00 01 75 DE"), "01 03 02 00 00 B8 44");
  EXPECT_TRUE(hex("01 03 00 19 00 0C 94 08").starts_with("01 03 18 00 00 00 00 02 0E 03 E8"));
}

TEST_F(SimGl, WritesAreTheManuals) {
  ctl("set d cancellable=on");
  for (const std::string frame :
       {"01 06 00 23 00 00 78 00", "01 06 00 23 00 01 B9 C0", "01 06 00 20 00 00 88 00", "01 06 00 20 00 01 49 C0",
        "01 06 00 21 FF CE 19 A4", "01 06 00 24 02 BC C9 10", "01 06 00 43 01 F4 78 09", "01 06 00 43 00 64 79 F5",
        "01 06 00 43 00 01 B9 DE", "01 06 00 40 00 50 88 22", "01 06 00 41 7F FF B9 AE"}) {
    EXPECT_EQ(hex(frame), frame);
  }
  EXPECT_EQ(hex("01 03 00 43 00 01 75 DE"), "") << "it is restarting";
  wait(1s);
  EXPECT_EQ(read(0x21), 0);
  EXPECT_EQ(read(0x40), 0x10);
}

TEST_F(SimGl, MovesToANewBaudRateAndAddressAfterAcknowledging) {
  EXPECT_EQ(hex("01 06 00 1F 00 01 79 CC"), "01 06 00 1F 00 01 79 CC");
  EXPECT_EQ(hex("01 06 00 1E 00 02 68 0D"), "");
  baud = 2400;
  EXPECT_EQ(hex("01 06 00 1E 00 02 68 0D"), "01 06 00 1E 00 02 68 0D");
  EXPECT_EQ(hex("01 03 00 43 00 01 75 DE"), "");
  EXPECT_TRUE(hex("02 03 00 1E 00 01 2A 2A").starts_with("02 03 02 00 02"));
  EXPECT_TRUE(hex("FF 03 00 1E 00 01 2A 2A").starts_with("FF 03 02 00 02"));
}

TEST_F(SimGl, RefusesWithItsOwnCodes) {
  EXPECT_EQ(read_refusal(0, 1, kReadCoils), 1);
  EXPECT_EQ(read_refusal(0x50), 2);
  EXPECT_EQ(read_refusal(0x14, 1, kReadInput), 2);
  EXPECT_EQ(read_refusal(0x13, 2), 3);
  EXPECT_EQ(read_refusal(0x3B, 2), 3);
  EXPECT_EQ(write(0x21, 101), 4);
  EXPECT_EQ(write(0x41, 0x7FFF), 4) << "not in setting mode";
  EXPECT_TRUE(hex("01 03 00 43 00 01 75 DF").starts_with("01 83 05"));
  EXPECT_EQ(write(0x19, 0), 6);
}

TEST_F(SimGl, TheTemperatureRegisterFollowsTheCompensationType) {
  ctl("pin d temperature=20");
  EXPECT_EQ(write(0x21, -50), 0);
  EXPECT_EQ(read(8, kReadInput), 150);
  EXPECT_EQ(write(0x20, 0), 0);
  EXPECT_EQ(read(0x21), 250);
  EXPECT_EQ(write(0x21, 1100), 0);
  EXPECT_EQ(read(8, kReadInput), 1100);
}

TEST_F(SimGl, ShowsRangeSentinels) {
  ctl("pin d free_chlorine=20.01 temperature=-10.1");
  EXPECT_EQ(read(0, kReadInput), 0x7FFF);
  EXPECT_EQ(read(8, kReadInput), 0x8000);
}

TEST_F(SimGl, CalibratesSlopeThenZero) {
  EXPECT_EQ(calibrate(1, "0.1"), 2) << "zero needs a slope";
  EXPECT_EQ(calibrate(500, "4.5"), 0);
  EXPECT_EQ(read(0x1C), 900);
  EXPECT_EQ(calibrate(1, "0.1"), 0);
  EXPECT_EQ(read(0x19), 3);
  EXPECT_EQ(read(0, kReadInput), 0);
  ctl("pin d free_chlorine=4.5");
  EXPECT_EQ(read(0, kReadInput), 500);
  EXPECT_EQ(calibrate(500, "5"), 0);
  EXPECT_EQ(read(0x19), 2) << "a new slope wipes the zero";
  EXPECT_EQ(write(0x43, 0x7FFF), 0);
  EXPECT_EQ(read(0x19), 0);
}

TEST_F(SimGl, AFailedOrEndedCalibrationChangesNothing) {
  EXPECT_EQ(calibrate(500, "1"), 4);
  EXPECT_EQ(calibrate(500, "25"), 3);
  ctl("set d calibration_error=no_standard");
  EXPECT_EQ(calibrate(500, "5"), 2);
  ctl("set d calibration_error=none cancellable=on");
  EXPECT_EQ(write(0x43, 500), 0);
  EXPECT_EQ(write(0x40, 0x10), 0);
  wait(1min);
  EXPECT_EQ(read(0x19), 0);
  EXPECT_EQ(read(0x40), 0x10);
}

}  // namespace
}  // namespace penstock::sim
