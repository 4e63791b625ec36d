#include "scan/search_plan.h"

#include <gtest/gtest.h>

#include "scan/prober.h"

namespace penstock::cli {
namespace {

/// A pseudo-terminal carries no parity, so only the plan can show what an adapter is set to.
class AdapterPlan : public testing::Test {
 protected:
  /// The first pass that tries this.
  [[nodiscard]] auto first(Protocol protocol, const SerialSettings& serial, int address) const {
    return std::ranges::find_if(passes, [&](const Pass& pass) {
      return pass.protocol == protocol && pass.serial == serial && std::ranges::count(pass.addresses, address) > 0;
    });
  }

  KnownProfiles known = know_profiles({});
  std::deque<Pass> passes = plan_search({}, Medium::adapter, known);
};

TEST_F(AdapterPlan, TriesEachProfilesFactorySettingsBeforeAnyLongSweep) {
  const auto long_sweep = first(Protocol::modbus_rtu, {9600, 8, Parity::even, 1}, 100);
  ASSERT_GE(known.profiles.size(), 20U);
  for (const KnownProfile& profile : known.profiles) {
    const ProtocolSupport& factory = profile.model->protocols.front();
    EXPECT_TRUE(first(factory.protocol, factory.serial, profile.model->address.value_or(1)) < long_sweep)
        << profile.model->name;
  }
  EXPECT_TRUE(passes.front().guards_the_rest());
}

TEST_F(AdapterPlan, KnocksWithIdentifyingReadsAtTheFirstAddressesOnly) {
  const Request serial_number = Request::read(Function::read_holding, 0x0900, 7);
  std::vector<int> addresses;
  for (const Pass& pass : passes) {
    if (std::ranges::count(pass.further_knocks, serial_number) == 0) continue;
    EXPECT_EQ(pass.serial, (SerialSettings{9600, 8, Parity::none, 1}));
    addresses.insert(addresses.end(), pass.addresses.begin(), pass.addresses.end());
  }
  EXPECT_EQ(addresses, (std::vector{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16}));
}

TEST_F(AdapterPlan, KeepsOffTheReadThatStartsAYosemitechProbe) {
  Prober prober({}, 1s);
  prober.keep_off(known.commands);
  EXPECT_FALSE(prober.may_send(Protocol::modbus_rtu, Request::read(Function::read_holding, 0x24FF, 2)));
  EXPECT_TRUE(prober.may_send(Protocol::modbus_rtu, Request::read(Function::read_input, 0x2500)));
}

}  // namespace
}  // namespace penstock::cli
