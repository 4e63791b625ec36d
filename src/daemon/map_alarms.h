// All the alarms that a bus map gives rise to.
#pragma once

#include "output/output.h"

namespace penstock {

AlarmsByDevice alarms_in(const BusMap& map);

}  // namespace penstock
