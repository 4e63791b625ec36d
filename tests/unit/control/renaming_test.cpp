#include "control/renaming.h"

#include <gmock/gmock.h>

#include <deque>

#include "control/corrections/basis.h"
#include "drivers/models.h"

namespace penstock {
namespace {

using Addresses = std::map<std::string, int>;

DeviceConfig meter_at(const std::string& name, int address) {
  static const ModelList models = built_in_models();
  return {.name = name, .model = {models.front()}, .endpoint = {.address = address}, .site = {"plant1", "/dev/ttyS0"}};
}

/// The sensor of `a`, at address 1, is out of the process. `b` was at 2. Each has an alarm of its own name.
DeviceMemories after_a_change_to(const Addresses& map) {
  DeviceMemories memories;
  for (const auto& [name, address] : Addresses{{"a", 1}, {"b", 2}}) {
    const DeviceConfig meter = meter_at(name, address);
    memories[name] = {.model = meter.model->name, .place = place_of(meter), .alarms = {{name, {}}}};
  }
  memories["a"].sensor.out = true;
  std::deque<DeviceConfig> configs;
  std::vector<const DeviceConfig*> devices;
  std::set<std::string> names;
  for (const auto& [name, address] : map) {
    devices.push_back(&configs.emplace_back(meter_at(name, address)));
    names.insert(name);
  }
  follow_renaming(memories, devices, names);
  EXPECT_THAT(follow_renaming(memories, devices, names), testing::IsEmpty());
  return memories;
}

TEST(Renaming, TheDoubtGoesToWhicheverNameHasTheInstrument) {
  const std::vector<std::pair<Addresses, std::string>> cases{{{{"a", 1}, {"b", 2}}, "a"}, {{{"c", 1}, {"b", 2}}, "c"},
                                                             {{{"b", 1}, {"a", 2}}, "b"}, {{{"c", 1}, {"a", 2}}, "c"},
                                                             {{{"b", 1}}, "b"},           {{{"a", 2}}, "a"},
                                                             {{{"a", 3}, {"b", 2}}, "a"}};
  for (const auto& [map, in_doubt] : cases) {
    std::vector<std::string> found;
    for (const auto& [name, memory] : after_a_change_to(map)) {
      if (memory.sensor.out) found.push_back(name);
    }
    EXPECT_THAT(found, testing::ElementsAre(in_doubt)) << testing::PrintToString(map);
  }
}

TEST(Renaming, AlarmsGoAlongOnlyWhenTheOldNameIsGone) {
  EXPECT_TRUE(after_a_change_to({{"c", 1}}).at("c").alarms.contains("a"));
  EXPECT_TRUE(after_a_change_to({{"b", 1}, {"a", 2}}).at("b").alarms.contains("b"));
}

}  // namespace
}  // namespace penstock
