// The data items of the Shinko FEB-102-PH.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "model/catalog.h"

namespace penstock::shinko {

inline constexpr uint16_t kCalibrationMethod = 0x0003;
inline constexpr uint16_t kPhDecimals = 0x0004;
inline constexpr uint16_t kTemperatureDecimals = 0x0014;
inline constexpr uint16_t kSetValueLock = 0x0060;
inline constexpr uint16_t kMeterType = 0x0065;
inline constexpr uint16_t kClearKeypadFlag = 0x007F;
inline constexpr uint16_t kMeasurement = 0x0080;
inline constexpr uint16_t kStatus1 = 0x0081;
inline constexpr uint16_t kTemperature = 0x0090;
inline constexpr uint16_t kStatus2 = 0x0091;

// Status flag 1.
inline constexpr uint16_t kErrorBits = 0x07FF;
inline constexpr uint16_t kOverRange = 1U << 9;
inline constexpr uint16_t kUnderRange = 1U << 10;
inline constexpr uint16_t kSettingMode = 1U << 11;
/// As an ORP meter these two are the adjustment mode and the span correction mode.
inline constexpr uint16_t kFirstPoint = 1U << 12;
inline constexpr uint16_t kSecondPoint = 1U << 13;
inline constexpr uint16_t kCalibrationBits = kFirstPoint | kSecondPoint;
inline constexpr uint16_t kKeypadChange = 1U << 15;

// Status flag 2.
inline constexpr uint16_t kManualCleaning = 1U << 10;
inline constexpr uint16_t kCleaningBits = 0x0700;

enum class Meter : uint16_t { ph = 0, orp = 1 };

struct Choice {
  std::string name;
  uint16_t code = 0;
};

struct Item {
  enum class Form {
    choice,
    /// Has no decimal point.
    whole,
    hundredths,
    /// Has a decimal point, and the manual does not say where.
    raw,
    /// In pH, degrees or mV, as the EVT type in the item before it says.
    evt_value,
  };

  uint16_t number = 0;
  std::string name;
  Form form = Form::raw;
  std::string unit = "raw";
  std::vector<Choice> choices;
  Range range;
  std::optional<Permission> write = Permission::operate;
  bool has_side_effects = false;
};

/// Every readable setting that this kind of meter has, in the order of their numbers.
const std::vector<Item>& items_of(Meter meter);

struct ErrorBit {
  Meter meter;
  uint16_t mask;
  AlarmInfo alarm;
};
const std::vector<ErrorBit>& error_bits();

}  // namespace penstock::shinko
