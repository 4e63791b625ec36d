// What a played profile's registers hold while all is well and nothing is under way.
#pragma once

#include "config/profile/profile.h"
#include "sim/profile/register_bank.h"

namespace penstock::sim {

/// Every point applies if it can, no alarm is on, and each procedure may begin.
std::vector<Wish> resting_wishes(const Profile& profile);
/// With those granted, a valid value in every field, and what the clues look for.
RegisterBank factory_registers(const Profile& profile);
/// False for a point whose registers also mean something else, such as a status word or a setting.
bool may_move(const Profile& profile, const Field& point);

}  // namespace penstock::sim
