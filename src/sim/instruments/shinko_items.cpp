#include "sim/instruments/shinko_items.h"

namespace penstock::sim::shinko {
namespace {

enum class Meter { both, ph, orp };

struct ItemRow {
  int first;
  int last;
  Meter meter;
  Item item;
};

constexpr Item kAnyValue{};
constexpr Item kReading{Access::read_only};
/// 5.00 % either way.
constexpr Item kTrim{Access::read_write, -500, 500};
constexpr Item up_to(int highest) { return {Access::read_write, 0, highest}; }
constexpr Item action(int lowest, int highest) { return {Access::write_only, lowest, highest}; }

constexpr auto kItemRows = std::to_array<ItemRow>({
    {0x01, 0x01, Meter::ph, up_to(2)},       {0x02, 0x02, Meter::ph, up_to(3)},
    {0x03, 0x03, Meter::ph, up_to(1)},       {0x04, 0x04, Meter::ph, up_to(2)},
    {0x05, 0x06, Meter::both, kAnyValue},    {0x07, 0x07, Meter::ph, kAnyValue},
    {0x08, 0x08, Meter::ph, action(0, 1)},   {0x09, 0x09, Meter::ph, action(1, 4)},
    {0x0A, 0x0B, Meter::ph, kAnyValue},      {0x0C, 0x0D, Meter::orp, kAnyValue},
    {0x0E, 0x0E, Meter::orp, up_to(1)},      {0x0F, 0x0F, Meter::orp, kAnyValue},
    {0x10, 0x10, Meter::orp, up_to(1)},      {0x11, 0x11, Meter::orp, kAnyValue},
    {0x12, 0x12, Meter::ph, up_to(3)},       {0x13, 0x13, Meter::ph, kAnyValue},
    {0x14, 0x15, Meter::ph, up_to(1)},       {0x16, 0x18, Meter::ph, kAnyValue},
    {0x51, 0x51, Meter::ph, up_to(3)},       {0x51, 0x51, Meter::orp, up_to(2)},
    {0x52, 0x53, Meter::both, kAnyValue},    {0x54, 0x54, Meter::ph, up_to(4)},
    {0x54, 0x54, Meter::orp, up_to(3)},      {0x55, 0x5A, Meter::both, kAnyValue},
    {0x5B, 0x5B, Meter::both, action(1, 1)}, {0x60, 0x60, Meter::both, up_to(3)},
    {0x61, 0x61, Meter::both, up_to(2)},     {0x63, 0x65, Meter::both, up_to(1)},
    {0x7F, 0x7F, Meter::both, action(1, 1)}, {0x80, 0x81, Meter::both, kReading},
    {0x84, 0x87, Meter::both, kReading},     {0x90, 0x90, Meter::ph, kReading},
    {0x91, 0x91, Meter::both, kReading},     {0x100, 0x101, Meter::both, kReading},
    {0x102, 0x102, Meter::both, up_to(2)},   {0x103, 0x103, Meter::both, kAnyValue},
    {0x104, 0x104, Meter::both, up_to(2)},   {0x105, 0x105, Meter::both, kAnyValue},
    {0x106, 0x109, Meter::both, up_to(3)},   {0x10A, 0x119, Meter::both, kAnyValue},
    {0x11A, 0x11A, Meter::both, up_to(1)},   {0x11B, 0x11B, Meter::both, action(0, 2)},
    {0x11C, 0x11D, Meter::both, kTrim},      {0x11E, 0x11E, Meter::both, action(0, 2)},
    {0x11F, 0x120, Meter::both, kTrim},      {0x121, 0x128, Meter::both, kAnyValue},
    {0x200, 0x209, Meter::both, kAnyValue},
});

}  // namespace

std::optional<Item> find_item(int number, bool orp_meter) {
  constexpr int kEvtItems = 14;
  constexpr int kHysteresisType = 4;
  for (const int type : kEvtTypes) {
    if (number == type) return up_to(orp_meter ? 4 : 8);
    if (number == type + 1) return orp_meter ? Item{Access::read_write, -2000, 2000} : up_to(1400);
    if (number == type + kHysteresisType) return up_to(1);
    if (number > type && number < type + kEvtItems) return kAnyValue;
  }
  for (const ItemRow& row : kItemRows) {
    if (number >= row.first && number <= row.last && row.meter != (orp_meter ? Meter::ph : Meter::orp)) return row.item;
  }
  return std::nullopt;
}

std::map<int, int> initial_items() {
  std::map<int, int> items{{kSecondSolution, 1},
                           {kPhDecimals, 2},
                           {0x05, 20},
                           {kFirstPoint, 700},
                           {kSecondPoint, 400},
                           {0x0C, 2000},
                           {0x0D, -2000},
                           {kSpan, 100},
                           {0x12, 2},
                           {0x13, 250},
                           {0x15, 1},
                           {kTemperatureDecimals, 1},
                           {0x52, 1400},
                           {0x54, 1},
                           {0x55, 1000},
                           {0x107, 1},
                           {0x108, 2},
                           {0x109, 3},
                           {kSpanIndication, 592},
                           // EVT1 is a pH high limit at 8.00, so that there is a setpoint to try.
                           {kEvtTypes[0], 2},
                           {kEvtTypes[0] + 1, 800}};
  for (int number = 0; number <= kItemRows.back().last; ++number) {
    if (find_item(number, false) || find_item(number, true)) items.try_emplace(number, 0);
  }
  return items;
}

}  // namespace penstock::sim::shinko
