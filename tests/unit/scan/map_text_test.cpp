#include "scan/map_text.h"

#include <gmock/gmock.h>

#include <fstream>

#include "config/map/load.h"
#include "drivers/models.h"
#include "store/temporary_folder.h"

namespace penstock::cli {
namespace {

TEST(MapText, TakesNoPartOfAFilesNameForAVariable) {
  const TemporaryFolder folder;
  const std::filesystem::path odd = folder.path() / "${ODD}$${";
  std::filesystem::create_directory(odd);
  std::ofstream(odd / "tty") << "";
  const Find find{.endpoint = {.address = 1}, .model = "gl-fcl1210", .quantity = "chlorine"};
  const FoundMap found{.broker = "mqtt://h", .place = odd / "tty", .finds = {find}, .profile_dirs = {odd}};
  const auto map = parse_bus_map(map_text(found), "map.yaml", built_in_models());
  ASSERT_TRUE(map) << map.error().front();
  EXPECT_EQ(map->ports.front().line.path, odd / "tty");
}

TEST(MapText, KeepsAVariableThatWasGiven) {
  EXPECT_THAT(map_text({.broker = "${BROKER}", .place = "/no/such/${TTY}"}),
              testing::AllOf(testing::HasSubstr(R"("${BROKER}")"), testing::HasSubstr(R"("/no/such/${TTY}")")));
}

}  // namespace
}  // namespace penstock::cli
