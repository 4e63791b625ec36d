# Writes OUTPUT with the release, the commit and the day. It runs at every build, and touches the file only when they change.
if(NOT COMMIT)
  execute_process(COMMAND git -C ${SOURCE_DIR} describe --always --dirty --abbrev=10 --exclude=*
                  OUTPUT_VARIABLE COMMIT OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
endif()
if(NOT COMMIT)
  set(COMMIT unknown)
endif()
# To the day, so that a build with no change compiles nothing. It follows SOURCE_DATE_EPOCH.
string(TIMESTAMP now "%s" UTC)
math(EXPR DAY "${now} / 86400")
file(CONFIGURE OUTPUT ${OUTPUT} @ONLY CONTENT [[
#include "daemon/version.h"

std::string_view penstock::release() { return "@RELEASE@"; }
std::string_view penstock::commit() { return "@COMMIT@"; }
penstock::WallTime penstock::build_day() { return WallTime(std::chrono::days(@DAY@)); }
]])
