#include "control/device_rig.h"

namespace penstock {
namespace {

TEST(Identity, IsAskedForAgainEverMoreRarelyUntilItIsRead) {
  constexpr uint16_t kSerialNumber = 0x48;
  DeviceRig rig("gl-fcl1210");
  for (uint16_t address = 0x14; address < 0x50; ++address) rig.instrument.holding[address] = 0;
  FakeInstrument::put(rig.instrument.input, 0, {100, 0x020E, 100, 0x020E, 0, 0x0200, 0, 0, 250, 0x010B});
  FakeInstrument::put(rig.instrument.holding, kSerialNumber, {0x1234, 0xABCD});
  bool answers = false;
  int requests = 0;
  rig.instrument.intercept = [&](const Request& request) -> std::optional<Outcome> {
    if (!location_of(request).overlaps({Function::read_holding, kSerialNumber})) return std::nullopt;
    ++requests;
    return answers ? std::nullopt : std::optional(FakeInstrument::silence());
  };
  rig.config.interval = 10s;
  rig.config.endpoint.retries = 0;
  rig.start();
  rig.run_for(10min);
  EXPECT_LE(requests, 8);
  ASSERT_EQ(rig.out.infos.size(), 1U);

  answers = true;
  rig.run_for(15min);
  ASSERT_EQ(rig.out.infos.size(), 2U);
  EXPECT_THAT(rig.out.infos.back().identity,
              testing::Contains(testing::Pair("serial_number", Value(std::string("1234ABCD")))));
  requests = 0;
  rig.run_for(2h);
  EXPECT_EQ(requests, 0);
}

}  // namespace
}  // namespace penstock
