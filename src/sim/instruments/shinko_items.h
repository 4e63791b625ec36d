// The items of the simulated Shinko meter.
#pragma once

#include <array>
#include <map>
#include <optional>

namespace penstock::sim::shinko {

inline constexpr int kPh7Standard = 0x01, kSecondSolution = 0x02, kManualCalibration = 0x03, kPhDecimals = 0x04,
                     kSensorCorrection = 0x07, kCalibrationMode = 0x08, kCalibrationStep = 0x09, kFirstPoint = 0x0A,
                     kSecondPoint = 0x0B, kAdjustmentMode = 0x0E, kAdjustment = 0x0F, kSpanMode = 0x10, kSpan = 0x11,
                     kTemperatureDecimals = 0x14, kCleanNow = 0x5B, kMeterType = 0x65, kClearKeypadFlag = 0x7F,
                     kMeasured = 0x80, kStatus1 = 0x81, kFirstMv = 0x84, kTemperature = 0x90, kStatus2 = 0x91,
                     kZeroIndication = 0x100, kSpanIndication = 0x101, kTrim1Mode = 0x11B, kTrim2Mode = 0x11E;
/// Each EVT's value is the item after its type.
inline constexpr std::array kEvtTypes{0x19, 0x27, 0x35, 0x43};

enum class Access { read_write, read_only, write_only };

struct Item {
  Access access = Access::read_write;
  int lowest = -32768;
  int highest = 32767;
};

/// Empty for an item that this kind of meter does not have.
std::optional<Item> find_item(int number, bool orp_meter);
/// Every item of either kind of meter, as a new one holds it.
std::map<int, int> initial_items();

}  // namespace penstock::sim::shinko
