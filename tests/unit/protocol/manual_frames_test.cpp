#include "protocol/master_rig.h"

namespace penstock {
namespace {

void expect_frames(Protocol protocol, int address, const Request& request, const Bytes& sent, const Bytes& reply,
                   const Words& words) {
  MasterRig rig(protocol, address);
  EXPECT_EQ(rig.exchange(request, {reply}).value_or(Words{0xDEAD}), words) << to_string(request);
  EXPECT_EQ(rig.last_sent(), sent) << to_string(request);
}

void expect_rtu(const Request& request, const std::string& sent, const std::string& reply, const Words& words) {
  expect_frames(Protocol::modbus_rtu, 1, request, hex_bytes(sent), hex_bytes(reply), words);
}

TEST(ManualFrames, Twinno) {
  expect_rtu(Request::read(Function::read_input, 0, 8), "01 04 00 00 00 08 F1 CC",
             "01 04 10 00 00 41 A0 00 00 41 20 00 00 42 C8 00 00 43 48 81 E8",
             {0, 0x41A0, 0, 0x4120, 0, 0x42C8, 0, 0x4348});
}

// Its general chapter gives these without address and CRC.
TEST(ManualFrames, TwinnoGeneralChapter) {
  expect_frames(Protocol::modbus_rtu, 1, read_holding(0x68, 3), with_crc(hex_bytes("01 03 00 68 00 03")),
                with_crc(hex_bytes("01 03 06 02 2B 00 00 00 64")), {0x022B, 0, 0x64});
  expect_frames(Protocol::modbus_rtu, 1, Request::write(Function::write_registers, 1, {0x000A, 0x0102}),
                with_crc(hex_bytes("01 10 00 01 00 02 04 00 0A 01 02")), with_crc(hex_bytes("01 10 00 01 00 02")), {});
}

TEST(OddFrames, AreSentAndTheirRepliesTaken) {
  const Request start{.start = 0x2500, .is_odd = true};
  for (const char* reply : {"01 03 00 00 00", "01 03 00", "01 03 02 12 34"})
    expect_frames(Protocol::modbus_rtu, 1, start, with_crc(hex_bytes("01 03 25 00 00 01")), with_crc(hex_bytes(reply)),
                  {});
  expect_frames(Protocol::modbus_rtu, 1, Request::write(Function::write_registers, 0x3100, {}),
                with_crc(hex_bytes("01 10 31 00 00 00 00")), with_crc(hex_bytes("01 10 31 00 00 00")), {});
  expect_rtu({Function::write_coil, 0x200, 1, {7}, true}, "01 05 02 00 00 07 8D B0", "01 05 02 00 00 07 8D B0", {});
  MasterRig rig(Protocol::modbus_rtu);
  EXPECT_FALSE(rig.exchange(read_holding(0x2500), {with_crc(hex_bytes("01 03 00 00 00"))}).has_value());
}

TEST(OddFrames, ASecretIsInNoTrace) {
  Request secret = write_one(5, 0x5057);
  secret.is_secret = true;
  MasterRig rig(Protocol::modbus_rtu);
  EXPECT_TRUE(rig.exchange(secret, {with_crc(hex_bytes("01 06 00 05 50 57"))}).has_value());
  EXPECT_THAT(rig.exchange(secret, {with_crc(hex_bytes("01 06 00 06 50 57"))}), FailsWith(FaultKind::wrong_ack));
  for (const char* form : {"PW", "5057"}) EXPECT_THAT(rig.trace, testing::Not(testing::HasSubstr(form)));
}

TEST(ManualFrames, GlReads) {
  expect_rtu(read_holding(0, 10), "01 03 00 00 00 0A C5 CD",
             "01 03 14 E7 2F 41 1F DA 2A 41 1F DA 2A 41 9F 00 00 00 00 75 26 41 C7 5E CC",
             {0xE72F, 0x411F, 0xDA2A, 0x411F, 0xDA2A, 0x419F, 0, 0, 0x7526, 0x41C7});
  expect_rtu(Request::read(Function::read_input, 0, 10), "01 04 00 00 00 0A 70 0D",
             "01 04 14 03 E6 02 0E 03 E6 02 0E 07 CB 02 00 00 00 00 00 00 FA 01 0B F5 80",
             {998, 0x020E, 998, 0x020E, 1995, 0x0200, 0, 0, 250, 0x010B});
  expect_rtu(read_holding(0x1E, 7), "01 03 00 1E 00 07 64 0E",
             "01 03 0E 00 01 00 03 00 01 00 00 00 00 00 01 01 90 BF 7C", {1, 3, 1, 0, 0, 1, 400});
  expect_rtu(read_holding(0x40, 10), "01 03 00 40 00 0A C4 19",
             "01 03 14 00 10 00 00 00 00 00 00 00 08 12 10 01 00 01 01 12 34 AB CD 27 95",
             {0x10, 0, 0, 0, 8, 0x1210, 0x0100, 0x0101, 0x1234, 0xABCD});
  expect_rtu(read_holding(0x43), "01 03 00 43 00 01 75 DE", "01 03 02 00 00 B8 44", {0});
  expect_rtu(read_holding(0x19, 12), "01 03 00 19 00 0C 94 08", "", {0xDEAD});
}

TEST(ManualFrames, GlWrites) {
  const std::vector<std::tuple<uint16_t, uint16_t, std::string>> writes{
      {0x23, 0, "01 06 00 23 00 00 78 00"},      {0x23, 1, "01 06 00 23 00 01 B9 C0"},
      {0x21, 0xFFCE, "01 06 00 21 FF CE 19 A4"}, {0x40, 0x50, "01 06 00 40 00 50 88 22"},
      {0x41, 0x7FFF, "01 06 00 41 7F FF B9 AE"}, {0x43, 500, "01 06 00 43 01 F4 78 09"},
      {0x43, 100, "01 06 00 43 00 64 79 F5"},    {0x43, 1, "01 06 00 43 00 01 B9 DE"},
      {0x1E, 2, "01 06 00 1E 00 02 68 0D"},      {0x1F, 1, "01 06 00 1F 00 01 79 CC"},
      {0x20, 0, "01 06 00 20 00 00 88 00"},      {0x20, 1, "01 06 00 20 00 01 49 C0"},
      {0x24, 700, "01 06 00 24 02 BC C9 10"}};
  for (const auto& [address, value, frame] : writes) expect_rtu(write_one(address, value), frame, frame, {});
}

TEST(ManualFrames, ShinkoRtu) {
  expect_rtu(read_holding(0x80), "01 03 00 80 00 01 85 E2", "01 03 02 00 64 B9 AF", {100});
  expect_rtu(write_one(0x1A, 100), "01 06 00 1A 00 64 A9 E6", "01 06 00 1A 00 64 A9 E6", {});
  MasterRig rig(Protocol::modbus_rtu);
  EXPECT_THAT(rig.exchange(read_holding(0x80), {hex_bytes("01 83 02 C0 F1")}), IsRefusedWith(2));
  EXPECT_THAT(rig.exchange(write_one(0x1A, 100), {hex_bytes("01 86 03 02 61")}), IsRefusedWith(3));
  // libmodbus's own reading would lose these two codes.
  for (const uint8_t code : {0x11, 0x12})
    EXPECT_THAT(rig.exchange(write_one(9, 1), {with_crc({1, 0x86, code})}), IsRefusedWith(code));
}

TEST(ManualFrames, ShinkoAscii) {
  expect_frames(Protocol::modbus_ascii, 1, read_holding(0x80), text_bytes(":0103008000017B\r\n"),
                text_bytes(":010302006496\r\n"), {100});
  expect_frames(Protocol::modbus_ascii, 1, write_one(0x1A, 100), text_bytes(":0106001A00647B\r\n"),
                text_bytes(":0106001A00647B\r\n"), {});
  MasterRig rig(Protocol::modbus_ascii);
  EXPECT_THAT(rig.exchange(read_holding(0x80), {text_bytes(":0183027A\r\n")}), IsRefusedWith(2));
  EXPECT_THAT(rig.exchange(write_one(0x1A, 100), {text_bytes(":01860376\r\n")}), IsRefusedWith(3));
}

TEST(ManualFrames, ShinkoProtocol) {
  expect_frames(Protocol::shinko, 0, write_one(0x1A, 100), hex_bytes("02 20 20 50 30 30 31 41 30 30 36 34 44 34 03"),
                hex_bytes("06 20 45 30 03"), {});
  expect_frames(Protocol::shinko, 0, read_holding(0x80), text_bytes("\x02   0080D8\x03"),
                text_bytes("\x06   0080FF9CD0\x03"), {0xFF9C});
  MasterRig rig(Protocol::shinko, 0);
  EXPECT_THAT(rig.exchange(write_one(9, 1), {text_bytes("\x15 4AC\x03")}), IsRefusedWith(0x11));
  EXPECT_THAT(rig.exchange(write_one(9, 1), {text_bytes("\x15 5AB\x03")}), IsRefusedWith(0x12));
}

TEST(ModbusFrames, BitsArePackedFromTheLowEnd) {
  const Words bits{1, 0, 1, 1, 0, 0, 1, 1, 1, 0};
  expect_frames(Protocol::modbus_rtu, 1, Request::read(Function::read_coils, 19, 10),
                with_crc(hex_bytes("01 01 00 13 00 0A")), with_crc(hex_bytes("01 01 02 CD 01")), bits);
  expect_frames(Protocol::modbus_rtu, 1, Request::write(Function::write_coils, 19, bits),
                with_crc(hex_bytes("01 0F 00 13 00 0A 02 CD 01")), with_crc(hex_bytes("01 0F 00 13 00 0A")), {});
  const Bytes coil_on = with_crc(hex_bytes("01 05 00 AC FF 00"));
  expect_frames(Protocol::modbus_rtu, 1, Request::write(Function::write_coil, 0xAC, {1}), coil_on, coil_on, {});
}

TEST(ModbusFrames, TcpTellsRepliesApartByTransaction) {
  MasterRig rig(Protocol::modbus_tcp, 255);
  EXPECT_THAT(rig.exchange(read_holding(7), {}), FailsWith(FaultKind::timeout));
  EXPECT_EQ(rig.last_sent(), hex_bytes("00 01 00 00 00 06 FF 03 00 07 00 01"));
  EXPECT_EQ(rig.exchange(read_holding(8), {hex_bytes("00 01 00 00 00 05 FF 03 02 00 07"), hex_bytes("00 02 00 00 00"),
                                           hex_bytes("05 FF 03 02 00 08")})
                .value(),
            Words{8});
}

}  // namespace
}  // namespace penstock
