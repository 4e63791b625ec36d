// Works out what a write does to a profile's settings, before it is made.
#pragma once

#include "config/map/bus_map.h"
#include "config/profile/profile.h"
#include "drivers/profile/field_reader.h"

namespace penstock {

class WritePlanner {
 public:
  /// `celsius` as for RegisterImage.
  WritePlanner(const DeviceConfig& device, const Unit* celsius);

  Task<Checked<WritePlan>> plan(Channel& channel, const ProfileSetting& setting, const Wanted& wanted) const;
  Task<Checked<WritePlan>> plan_raw(Channel& channel, const Request& write) const;
  [[nodiscard]] Checked<Request> raw_request(const RawRegisters& registers) const;

 private:
  /// Refuses a value that would cross another setting.
  Task<Checked<Finished>> check_order(Channel& channel, const ProfileSetting& setting, const Value& value) const;
  /// Adds to `plan` each setting but `own` that has some of the bits which it writes.
  Task<Checked<WritePlan>> with_overwritten(Channel& channel, WritePlan plan, const ProfileSetting* own) const;

  const Profile& profile_;
  const Unit* celsius_;
  /// The settings that have limits in the bus map. Only their new values are worth a read.
  std::vector<std::string> limited_;
};

}  // namespace penstock
