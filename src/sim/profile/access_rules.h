// Which requests a played profile takes: those for which the profile vouches, and no others.
#pragma once

#include <set>

#include "config/profile/profile.h"
#include "sim/instruments/instrument.h"

namespace penstock::sim {

/// What a request reads or writes.
Location place_of(const Request& request);
/// Whether this is what the step sends, whatever its arguments and secrets.
bool is_sent_by(const Request& request, const WriteStep& step);

/// Each check gives the exception code of the Modbus specification, or 0.
class AccessRules {
 public:
  explicit AccessRules(const Profile& profile);

  [[nodiscard]] uint8_t check_read(const Request& request) const;
  /// Of a setting. Its value is not judged.
  [[nodiscard]] uint8_t check_write(const Request& request) const;
  void make_readable(const Location& at);

 private:
  [[nodiscard]] Location as_read(Location at) const;
  [[nodiscard]] bool is_readable(const Location& at) const;
  [[nodiscard]] bool takes_function(const ProfileSetting& setting, uint8_t function) const;
  void bridge_holes();

  const Profile& profile_;
  std::set<Cell> readable_;
};

}  // namespace penstock::sim
