// Between the meter's numbers and Penstock's values.
#pragma once

#include "drivers/interface/driver.h"
#include "drivers/shinko/shinko_items.h"

namespace penstock::shinko {

struct Scale {
  Meter meter = Meter::ph;
  int ph_decimals = 0;
  int temperature_decimals = 0;
  bool operator==(const Scale&) const = default;
};

struct RawPoll {
  /// Empty where the meter refused the item.
  std::optional<int16_t> measurement;
  std::optional<int16_t> temperature;
  uint16_t status1 = 0;
  uint16_t status2 = 0;
  WallTime measurement_at;
  WallTime temperature_at;
  WallTime status_at;
};

/// With no meter, all that either kind has.
std::shared_ptr<const Catalog> catalog_of(std::optional<Meter> meter);

PollResult decode_poll(const Scale& scale, const RawPoll& raw);

/// How an item's number is to be taken just now.
struct Reckoning {
  /// Empty where the manual leaves them in doubt.
  std::optional<int> decimals;
  std::string unit;
};
/// `evt_type` counts only for an EVT value.
Reckoning reckoning_of(const Item& item, const Scale& scale, uint16_t evt_type);

SettingValue decode_item(const Item& item, const Reckoning& reckoning, uint16_t word);
Checked<WritePlan> encode_item(const Item& item, const Reckoning& reckoning, const Wanted& wanted);

}  // namespace penstock::shinko
