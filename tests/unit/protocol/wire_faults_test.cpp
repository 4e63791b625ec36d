#include "model/jenco_pages.h"
#include "protocol/master_rig.h"

namespace penstock {
namespace {

struct Example {
  Protocol protocol;
  Bytes request;
  Bytes reply;
  Bytes from_other_address;
};

Bytes joined(Bytes front, const Bytes& back) {
  front.insert(front.end(), back.begin(), back.end());
  return front;
}

/// Each reads item 0x80 of address 1, whose value is 100.
class WireFaults : public testing::TestWithParam<Example> {
 protected:
  MasterRig rig{GetParam().protocol};
  const Request read = read_holding(0x80);
  const Bytes& reply = GetParam().reply;
  const Words right{100};
};

INSTANTIATE_TEST_SUITE_P(
    Protocols, WireFaults,
    testing::Values(Example{Protocol::modbus_rtu, hex_bytes("01 03 00 80 00 01 85 E2"),
                            hex_bytes("01 03 02 00 64 B9 AF"), with_crc(hex_bytes("02 03 02 03 E7"))},
                    Example{Protocol::modbus_ascii, text_bytes(":0103008000017B\r\n"), text_bytes(":010302006496\r\n"),
                            text_bytes(":02030203E70F\r\n")},
                    Example{Protocol::shinko, text_bytes("\x02!  0080D7\x03"), text_bytes("\x06!  008000640D\x03"),
                            text_bytes("\x06\"  008003E7F7\x03")}));

TEST_P(WireFaults, AnotherAddressComesFirst) {
  EXPECT_EQ(rig.exchange(read, {GetParam().from_other_address, reply}).value(), right);
  EXPECT_EQ(rig.line.stray_bytes(), GetParam().from_other_address.size());
  EXPECT_THAT(rig.exchange(read, {GetParam().from_other_address}), FailsWith(FaultKind::timeout));
}

TEST_P(WireFaults, AnyByteBeforeOrAfterIsHarmless) {
  for (int value = 0; value < 256; ++value) {
    const Bytes byte{static_cast<uint8_t>(value)};
    ASSERT_EQ(rig.exchange(read, {joined(byte, reply)}).value(), right) << value;
    ASSERT_EQ(rig.exchange(read, {joined(reply, byte)}).value(), right) << value;
  }
  EXPECT_EQ(rig.line.stray_bytes(), 512);
}

TEST_P(WireFaults, LumpsMakeOneReply) {
  for (auto cut = reply.begin() + 1; cut != reply.end(); ++cut) {
    ASSERT_EQ(rig.exchange(read, {Bytes(reply.begin(), cut), Bytes(cut, reply.end())}).value(), right);
  }
}

TEST_P(WireFaults, NoFlippedBitOrCutReplyPasses) {
  for (size_t bit = 0; bit < reply.size() * 8; ++bit) {
    Bytes damaged = reply;
    damaged[bit / 8] ^= static_cast<uint8_t>(1U << (bit % 8));
    ASSERT_THAT(rig.exchange(read, {damaged}), FailsWith(FaultKind::corrupt)) << bit;
  }
  for (auto cut = reply.begin() + 1; cut != reply.end(); ++cut)
    ASSERT_FALSE(rig.exchange(read, {Bytes(reply.begin(), cut)}));
}

TEST_P(WireFaults, AnEchoIsNamedOrDropped) {
  EXPECT_THAT(rig.exchange(read, {GetParam().request, reply}), FailsWith(FaultKind::echo));
  MasterRig echoing(GetParam().protocol, 1, true);
  EXPECT_EQ(echoing.exchange(read, {joined(GetParam().request, reply)}).value(), right);
  EXPECT_THAT(echoing.exchange(read, {reply}).error().detail, testing::HasSubstr("remove echo"));
}

TEST_P(WireFaults, TheEchoOfAWriteIsNoAcknowledgement) {
  MasterRig echoing(GetParam().protocol, 1, true);
  echoing.wire.on_frame = [&](const Bytes& frame) { echoing.wire.arrive_after(1ms, frame); };
  EXPECT_THAT(echoing.master.exchange(echoing.endpoint, write_one(0x1A, 1)).outcome, FailsWith(FaultKind::timeout));
}

TEST_P(WireFaults, SilenceRunsFromTheLastByteHeard) {
  for (const Duration gap : {0ms, 100ms}) {
    rig.endpoint.gap = gap;
    ASSERT_TRUE(rig.exchange(read, {reply}));
    rig.wire.arrive_after(2ms, {0xFF});
    const Instant noise_at = rig.wire.clock.now() + 2ms;
    ASSERT_TRUE(rig.exchange(read, {reply}));
    EXPECT_EQ(rig.wire.sent.back().first - noise_at, std::max(gap, rig.endpoint.serial.t35()));
  }
}

TEST_P(WireFaults, BabbleEndsTheExchangeWithNothingSent) {
  for (int i = 0; i < 10000; ++i) rig.wire.arrive_after(1ms * i, {0x55});
  const Outcome outcome = rig.exchange(write_one(1, 1), {});
  ASSERT_THAT(outcome, FailsWith(FaultKind::babble));
  EXPECT_FALSE(outcome.error().may_have_acted);
  EXPECT_TRUE(rig.wire.sent.empty());
}

TEST(RtuFaults, AnAcknowledgementOfSomethingElseIsNotOne) {
  MasterRig rig(Protocol::modbus_rtu);
  EXPECT_THAT(rig.exchange(write_one(0x1A, 100), {with_crc(hex_bytes("01 06 00 1B 00 64"))}),
              FailsWith(FaultKind::wrong_ack));
  EXPECT_THAT(rig.exchange(write_one(0x1A, 100), {with_crc(hex_bytes("01 06 00 1A 00 65"))}),
              FailsWith(FaultKind::wrong_ack));
  EXPECT_THAT(
      rig.exchange(Request::write(Function::write_registers, 1, {1, 2}), {with_crc(hex_bytes("01 10 00 02 00 02"))}),
      FailsWith(FaultKind::wrong_ack));
}

TEST(RtuFaults, AFrameInsideAnotherIsData) {
  MasterRig rig(Protocol::modbus_rtu);
  const Bytes outer = with_crc(hex_bytes("01 03 06 01 83 02 C0 F1 00"));
  EXPECT_EQ(
      rig.exchange(read_holding(0, 3), {Bytes(outer.begin(), outer.begin() + 8), Bytes(outer.begin() + 8, outer.end())})
          .value(),
      (Words{0x0183, 0x02C0, 0xF100}));
  const Bytes foreign = with_crc(hex_bytes("02 03 08 01 03 02 00 64 B9 AF 00"));
  EXPECT_FALSE(rig.exchange(
      read_holding(0x80), {Bytes(foreign.begin(), foreign.begin() + 10), Bytes(foreign.begin() + 10, foreign.end())}));
}

TEST(RtuFaults, NoEchoOfAReadPassesAsItsReply) {
  for (int address = 1; address < 20; ++address) {
    MasterRig rig(Protocol::modbus_rtu, address);
    rig.wire.on_frame = [&rig](const Bytes& frame) {
      for (size_t i = 0; i < frame.size(); ++i) rig.wire.arrive_after(1ms * i, {frame[i]});
    };
    // Their third byte looks like the byte count, and one in 256 has a CRC in the right place too.
    for (uint16_t item = 0x200; item < 0x300; ++item)
      ASSERT_THAT(rig.master.exchange(rig.endpoint, read_holding(item)).outcome, FailsWith(FaultKind::echo));
    ASSERT_THAT(rig.master.exchange(rig.endpoint, Request::read(Function::read_coils, 0x300, 24)).outcome,
                FailsWith(FaultKind::echo));
  }
}

TEST(TcpFaults, AFrameThatWasCutIsNotCompletedFromTheNext) {
  MasterRig rig(Protocol::modbus_tcp);
  const Bytes late = hex_bytes("7F 00 00 00 00 13 01 04 10 66 66 41 FE 66 66 40 E0 00 00 42 C8 00 00 43 48");
  const Request read = Request::read(Function::read_input, 0, 8);
  for (ptrdiff_t cut = 6; cut < std::ssize(late); ++cut) {
    Bytes ours(late.begin(), late.begin() + cut);
    ours[0] = 0;
    ours[1] = static_cast<uint8_t>(rig.wire.sent.size() + 1);
    ASSERT_FALSE(rig.exchange(read, {joined(ours, late)})) << cut;
  }
  Bytes whole = late;
  whole[0] = 0;
  whole[1] = static_cast<uint8_t>(rig.wire.sent.size() + 1);
  EXPECT_TRUE(rig.exchange(read, {joined(whole, late)}));
}

TEST(LineLoss, IsTriedAgainTwiceASecondAtMost) {
  MasterRig rig(Protocol::modbus_rtu);
  ASSERT_TRUE(rig.line.ensure_open());
  rig.wire.plugged = false;
  for (int i = 0; i < 1000; ++i) {
    ASSERT_THAT(rig.master.exchange(rig.endpoint, read_holding(0x80)).outcome, FailsWith(FaultKind::port_down));
    rig.wire.clock.instant += 10ms;
  }
  EXPECT_LE(rig.wire.open_attempts, 21);
  rig.wire.plugged = true;
  EXPECT_TRUE(rig.exchange(read_holding(0x80), {hex_bytes("01 03 02 00 64 B9 AF")}));
}

Outcome jenco_exchange(MasterRig& rig, uint16_t command, std::vector<Bytes> lumps, Bytes ack = {0x06}) {
  rig.answer_with({std::move(ack)});
  return rig.exchange(jenco::request(command), std::move(lumps));
}

const Bytes kJencoReading = text_bytes("+1.413+025.0+12.00+0.7071.0000+02.00\x05\x48");

TEST(JencoFaults, APagePassesOnlyWholeAndInItsGrammar) {
  MasterRig rig(Protocol::jenco, 5);
  ASSERT_EQ(jenco_exchange(rig, 0, {kJencoReading}, {0x00, 0x06}).value().size(), 38);
  EXPECT_EQ(rig.wire.sent[0].second, Bytes{0x85});
  EXPECT_EQ(rig.wire.sent[1].second, Bytes{0x00});
  EXPECT_TRUE(jenco_exchange(rig, 0,
                             {Bytes(kJencoReading.begin(), kJencoReading.begin() + 9),
                              Bytes(kJencoReading.begin() + 9, kJencoReading.end())}));
  EXPECT_THAT(jenco_exchange(rig, 0, {kJencoReading, {0x41}}), FailsWith(FaultKind::corrupt));
  for (size_t at = 0; at < kJencoReading.size(); ++at) {
    Bytes shorter = kJencoReading;
    shorter.erase(shorter.begin() + static_cast<ptrdiff_t>(at));
    ASSERT_THAT(jenco_exchange(rig, 0, {shorter}), FailsWith(FaultKind::corrupt)) << at;
    if (at >= 36) continue;
    Bytes spoilt = kJencoReading;
    spoilt[at] = 'x';
    ASSERT_THAT(jenco_exchange(rig, 0, {spoilt}), FailsWith(FaultKind::corrupt)) << at;
  }
}

TEST(JencoFaults, AGlitchIsDroppedAtTheEndsAndNowhereElse) {
  MasterRig rig(Protocol::jenco);
  const Words page(kJencoReading.begin(), kJencoReading.end());
  for (const uint8_t glitch : {0x00, 0xFF}) {
    for (size_t at = 0; at <= page.size(); ++at) {
      Bytes longer = kJencoReading;
      longer.insert(longer.begin() + static_cast<ptrdiff_t>(at), glitch);
      const bool at_an_end = at == 0 || at == page.size();
      ASSERT_EQ(jenco_exchange(rig, 0, {longer}).value_or(Words{}), at_an_end ? page : Words{}) << at;
    }
  }
}

TEST(JencoFaults, NoKeyIsSentWithoutAnAcknowledgement) {
  MasterRig rig(Protocol::jenco);
  const Outcome outcome = jenco_exchange(rig, 11, {}, {0x15});
  EXPECT_FALSE(outcome.error().may_have_acted);
  EXPECT_EQ(rig.wire.sent.size(), 1);
}

TEST(JencoFaults, ThePasswordLeavesTheProtocolNowhere) {
  MasterRig rig(Protocol::jenco);
  const Bytes page = text_bytes("HIGH  +030.0+001.0+00001+07391");
  const std::vector<Outcome> outcomes{jenco_exchange(rig, 6, {page}),
                                      jenco_exchange(rig, 15, {joined({8, 1, 6, 4}, text_bytes("+07391"))})};
  EXPECT_FALSE(jenco_exchange(rig, 6, {joined(page, {'x'})}));
  EXPECT_FALSE(jenco_exchange(rig, 0, {}, page));
  for (const Outcome& outcome : outcomes)
    EXPECT_THAT(std::string(outcome.value().begin(), outcome->end()), testing::EndsWith("******"));
  EXPECT_THAT(rig.trace, testing::Not(testing::HasSubstr("7391")));
}

TEST(ShinkoFaults, ANakWithNoDigitIsNotReadPastItsEnd) {
  MasterRig rig(Protocol::shinko);
  const Outcome outcome = rig.exchange(write_one(9, 1), {hex_bytes("15 21 44 46 03")});
  ASSERT_FALSE(outcome);
  EXPECT_EQ(outcome.error().detail, "the reply has length 5, where 6 was expected");
  EXPECT_TRUE(outcome.error().may_have_acted);
}

}  // namespace
}  // namespace penstock
