#include "scan/existing_map.h"

#include <gmock/gmock.h>

#include <fstream>

#include "store/temporary_folder.h"

namespace penstock::cli {
namespace {

TEST(ExistingMap, KnowsItsOwnServerHoweverThatIsWritten) {
  for (const auto& [mapped, scanned] : {std::pair{"[::1]:4001", "[::1]:4001"}, {"Server:4001", "server:4001"}}) {
    const TemporaryFolder folder;
    const std::filesystem::path file = folder.path() / "plant.yaml";
    std::ofstream(file) << "gateway: {id: g}\nmqtt: {url: 'mqtt://localhost'}\nports:\n  - name: basin\n    tcp: '"
                        << mapped << "'\n    devices:\n"
                        << "      - {name: ph, model: twinno-t6000-ph, protocol: modbus-rtu, address: 1}\n";
    const auto map = ExistingMap::open(file);
    ASSERT_TRUE(map) << map.error();
    const Find known{.endpoint = {.address = 1}, .model = "twinno-t6000-ph", .quantity = "ph"};
    EXPECT_EQ(map->add({.place = scanned, .tcp = true, .finds = {known}}), 0U) << mapped;
  }
}

}  // namespace
}  // namespace penstock::cli
