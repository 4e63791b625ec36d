#include "sim/bench.h"

namespace penstock::sim {
namespace {

using SimShinkoFrames = SimBench;

TEST_F(SimShinkoFrames, RtuIsTheManuals) {
  ctl("device d shinko-feb-102-ph wire protocol=modbus-rtu");
  ctl("pin d ph=1");
  EXPECT_EQ(hex("01 03 00 80 00 01 85 E2"), "01 03 02 00 64 B9 AF");
  EXPECT_EQ(hex("01 06 00 1A 00 64 A9 E6"), "01 06 00 1A 00 64 A9 E6");
  EXPECT_EQ(hex("01 03 00 00 00 01 84 0A"), "01 83 02 C0 F1");
  EXPECT_EQ(hex("01 06 00 03 00 02 F8 0B"), "01 86 03 02 61");
  EXPECT_EQ(hex("01 03 00 80 00 01 85 E3"), "");
}

TEST_F(SimShinkoFrames, AsciiIsTheManuals) {
  ctl("device d shinko-feb-102-ph wire protocol=modbus-ascii");
  ctl("pin d ph=1");
  EXPECT_EQ(text(":0103008000017B\r\n"), ":010302006496\r\n");
  EXPECT_EQ(text(":0106001A00647B\r\n"), ":0106001A00647B\r\n");
  EXPECT_EQ(text(":010300000001FB\r\n"), ":0183027A\r\n");
  EXPECT_EQ(text(":010600030002F4\r\n"), ":01860376\r\n");
  EXPECT_EQ(text(":0103008000017C\r\n"), "");
  EXPECT_EQ(text(":0006001A00657B\r\n"), "") << "a broadcast";
  EXPECT_EQ(read(0x1A), 0x65);
}

TEST_F(SimShinkoFrames, ItsOwnProtocol) {
  ctl("device d shinko-feb-102-ph wire");
  const auto ask = [this](const std::string& body) { return text('\x02' + body + '\x03'); };
  EXPECT_EQ(hex("02 20 20 50 30 30 31 41 30 30 36 34 44 34 03"), "06 20 45 30 03");
  EXPECT_EQ(ask("   001ACE"), "\x06   001A006404\x03");
  EXPECT_EQ(ask("   001ACF"), "");
  EXPECT_EQ(ask("   0000E0"), "\x15 1AF\x03");
  EXPECT_EQ(ask("  P00030002EB"), "\x15 3AD\x03");
  EXPECT_EQ(ask("  P00090001E6"), "\x15 4AC\x03");
  EXPECT_EQ(ask("\x7F P001A006574"), "") << "the global address";
  EXPECT_EQ(read(0x1A), 0x65);
  ctl("set d setting_mode=on");
  EXPECT_EQ(ask("  P001A0064D4"), "\x15 5AB\x03");
}

class SimShinko : public SimBench {
 protected:
  void SetUp() override { ctl("device d shinko-feb-102-ph wire drift=off"); }

  /// Gives status flag 1 after the meter has judged the point.
  int evaluate(int step, const std::string& ph) {
    ctl("pin d ph=" + ph);
    EXPECT_EQ(write(9, step), 0);
    EXPECT_EQ(read(0x81), step == 1 ? 0x1000 : 0x2000);
    EXPECT_EQ(write(9, step + 1), 0x11);
    wait(3s);
    return read(0x81);
  }
};

TEST_F(SimShinko, RefusesWhatItDoesNotHave) {
  for (const int item : {0x00, 0x08, 0x0E, 0x5B, 0x62, 0x7F, 0x82, 0x11B, 0x129, 0x20A}) {
    EXPECT_EQ(read_refusal(item), 2) << item;
  }
  EXPECT_EQ(read_refusal(0x80, 2), 3);
  EXPECT_EQ(read_refusal(0x80, 1, kReadInput), 1);
  EXPECT_EQ(write(0x80, 0), 2);
  EXPECT_EQ(write(0x01, 1), 3);
  EXPECT_EQ(write(0x11C, 501), 3);
}

TEST_F(SimShinko, KeypadChangesRaiseAFlagThatSettingModeHolds) {
  ctl("keypad d 4=1 0x14=0");
  ctl("set d setting_mode=on");
  EXPECT_EQ(read(0x80), 73);
  EXPECT_EQ(read(0x90), 23);
  EXPECT_EQ(write(0x7F, 1), 0x12);
  EXPECT_EQ(read(0x81), 0x8800);
  ctl("set d setting_mode=off");
  EXPECT_EQ(write(0x7F, 1), 0);
  EXPECT_EQ(read(0x81), 0);
}

TEST_F(SimShinko, OnlyAChangeOfTypeZeroesTheEvtValue) {
  ctl("pin d ph=8.2");
  EXPECT_EQ(read(0x91), 0x11);
  EXPECT_EQ(write(0x19, 2), 0);
  EXPECT_EQ(read(0x1A), 800);
  EXPECT_EQ(write(0x19, 1), 0);
  EXPECT_EQ(read(0x1A), 0);
  EXPECT_EQ(read(0x91), 0);
}

TEST_F(SimShinko, CalibratesAutomatically) {
  EXPECT_EQ(write(8, 1), 0);
  EXPECT_EQ(evaluate(1, "7.0"), 0);
  EXPECT_EQ(write(9, 2), 0);
  EXPECT_EQ(evaluate(3, "4.3"), 0x3000);
  EXPECT_EQ(write(9, 4), 0);
  EXPECT_EQ(write(8, 0), 0);
  EXPECT_EQ(read(0x81), 0);
  EXPECT_EQ(read(0x80), 401);
}

TEST_F(SimShinko, AnErrorStaysUntilCalibrationModeIsLeft) {
  int error_bit = 1;
  for (const std::string error :
       {"response_speed", "electrode_sensitivity", "asymmetry_potential", "standard_solution", "ph10_temperature"}) {
    ctl("set d calibration_error=" + error);
    EXPECT_EQ(write(8, 1), 0);
    EXPECT_EQ(evaluate(1, "6.86"), 0x1000 | error_bit);
    EXPECT_EQ(write(9, 2), 0x11);
    EXPECT_EQ(write(8, 0), 0);
    EXPECT_EQ(read(0x81), 0);
    error_bit *= 2;
  }
}

TEST_F(SimShinko, NoticesTheWrongSecondBuffer) {
  EXPECT_EQ(write(8, 1), 0);
  EXPECT_EQ(evaluate(1, "6.86"), 0);
  EXPECT_EQ(write(9, 2), 0);
  EXPECT_EQ(evaluate(3, "9.18"), 0x2008);
}

TEST_F(SimShinko, CalibratesManually) {
  ctl("pin d ph=7.1");
  for (const auto [item, value, status] : std::vector<std::array<int, 3>>{
           {3, 1, 0}, {8, 1, 0}, {9, 1, 0x1000}, {0x0A, 700, 0x1000}, {9, 2, 0}, {9, 3, 0x2000}, {0x0B, 900, 0x2000}}) {
    EXPECT_EQ(write(item, value), 0);
    EXPECT_EQ(read(0x81), status);
  }
  ctl("pin d ph=8.9");
  EXPECT_EQ(write(9, 4), 0);
  EXPECT_EQ(read(0x81), 0x3000);
  EXPECT_EQ(read(0x80), 900);
}

TEST_F(SimShinko, AdjustsAsAnOrpMeter) {
  ctl("set d meter=orp");
  ctl("pin d orp=240");
  EXPECT_EQ(read_refusal(0x90), 2);
  EXPECT_EQ(write(0x0E, 1), 0);
  EXPECT_EQ(write(0x10, 1), 0x11);
  EXPECT_EQ(write(0x0F, 10), 0);
  EXPECT_EQ(read(0x81), 0x1000);
  EXPECT_EQ(write(0x0E, 0), 0);
  EXPECT_EQ(write(0x10, 1), 0);
  EXPECT_EQ(write(0x11, 104), 0);
  EXPECT_EQ(read(0x80), 260);
  ctl("pin d orp=-2500");
  EXPECT_EQ(read(0x81), 0x2400);
}

TEST_F(SimShinko, TrimsAndCleans) {
  EXPECT_EQ(write(0x11B, 1), 0);
  EXPECT_EQ(read(0x91), 0x0800);
  EXPECT_EQ(write(0x11B, 0), 0);
  EXPECT_EQ(write(0x11E, 2), 0);
  EXPECT_EQ(read(0x91), 0x4000);
  EXPECT_EQ(write(0x11E, 0), 0);
  EXPECT_EQ(write(0x27, 7), 0);
  EXPECT_EQ(write(0x5B, 1), 0);
  EXPECT_EQ(read(0x91), 0x0522);
  wait(3s);
  EXPECT_EQ(read(0x91), 0x0620);
  wait(2s);
  EXPECT_EQ(read(0x91), 0x0020);
}

}  // namespace
}  // namespace penstock::sim
