#include "config/profile/unit_table.h"

#include <algorithm>
#include <array>

#include "model/text.h"

namespace penstock {
namespace {

struct UnitRow {
  std::string_view name;
  /// Further spellings, in lower case and each between spaces.
  std::string_view spellings;
  Quantity quantity;
  int exponent = 0;
  double factor = 1;
  Unit::Zero zero = Unit::Zero::same;
};

constexpr auto kUnitRows = std::to_array<UnitRow>({
    {"pH", "", Quantity::acidity},
    {"%", " percent ", Quantity::share},
    {"degC", " c °c ºc ℃ celsius ", Quantity::temperature},
    {"degF", " f °f ºf ℉ fahrenheit ", Quantity::temperature, 0, 1, Unit::Zero::fahrenheit},
    {"K", " kelvin ", Quantity::temperature, 0, 1, Unit::Zero::kelvin},
    {"mV", "", Quantity::voltage},
    {"uV", " µv μv ", Quantity::voltage, -3},
    {"V", "", Quantity::voltage, 3},
    {"mA", "", Quantity::current},
    {"nA", "", Quantity::current, -6},
    {"uA", " µa μa ", Quantity::current, -3},
    {"A", "", Quantity::current, 3},
    {"mg/L", "", Quantity::concentration},
    {"ppm", "", Quantity::concentration},
    {"ug/L", " µg/l μg/l ", Quantity::concentration, -3},
    {"ppb", "", Quantity::concentration, -3},
    {"g/L", "", Quantity::concentration, 3},
    {"ppt", "", Quantity::concentration, 3},
    {"uS/cm", " µs/cm μs/cm ", Quantity::conductivity},
    {"uS/m", " µs/m μs/m ", Quantity::conductivity, -2},
    {"mS/m", "", Quantity::conductivity, 1},
    {"mS/cm", "", Quantity::conductivity, 3},
    {"dS/m", "", Quantity::conductivity, 3},
    {"S/m", "", Quantity::conductivity, 4},
    {"S/cm", "", Quantity::conductivity, 6},
    {"m", "", Quantity::length},
    {"mm", "", Quantity::length, -3},
    {"cm", "", Quantity::length, -2},
    {"km", "", Quantity::length, 3},
    {"in", " inch ", Quantity::length, 0, 0.0254},
    {"ft", " feet ", Quantity::length, 0, 0.3048},
    {"m/s", "", Quantity::speed},
    {"mm/s", "", Quantity::speed, -3},
    {"cm/s", "", Quantity::speed, -2},
    {"ft/s", "", Quantity::speed, 0, 0.3048},
    {"L", " litre liter ", Quantity::volume},
    {"mL", "", Quantity::volume, -3},
    {"m3", " m³ m^3 ", Quantity::volume, 3},
    {"ML", "", Quantity::volume, 6},
    {"ft3", " ft³ cf ", Quantity::volume, 0, 28.316846592},
    {"gal", " usgal ", Quantity::volume, 0, 3.785411784},
    {"Mgal", "", Quantity::volume, 6, 3.785411784},
    {"impgal", "", Quantity::volume, 0, 4.54609},
    {"bbl", "", Quantity::volume, 0, 158.987294928},
    {"Pa", "", Quantity::pressure},
    {"hPa", "", Quantity::pressure, 2},
    {"kPa", "", Quantity::pressure, 3},
    {"MPa", "", Quantity::pressure, 6},
    {"mbar", "", Quantity::pressure, 2},
    {"bar", "", Quantity::pressure, 5},
    {"psi", "", Quantity::pressure, 0, 6894.757293168},
    {"torr", "", Quantity::pressure, 0, 101325.0 / 760},
    {"mmHg", "", Quantity::pressure, 0, 133.322387415},
    {"atm", "", Quantity::pressure, 0, 101325},
    {"mmH2O", " mmh₂o ", Quantity::pressure, 0, 9.80665},
    {"mH2O", " mh₂o ", Quantity::pressure, 3, 9.80665},
    {"NTU", "", Quantity::turbidity},
    {"mNTU", "", Quantity::turbidity, -3},
    {"FNU", "", Quantity::turbidity},
    {"FTU", "", Quantity::turbidity},
    {"EBC", "", Quantity::turbidity, 0, 4},
    {"W", "", Quantity::power},
    {"mW", "", Quantity::power, -3},
    {"kW", "", Quantity::power, 3},
    {"MW", "", Quantity::power, 6},
    {"MJ/h", "", Quantity::power, 3, 1 / 3.6},
    {"GJ/h", "", Quantity::power, 6, 1 / 3.6},
    {"Wh", "", Quantity::energy},
    {"kWh", "", Quantity::energy, 3},
    {"MWh", "", Quantity::energy, 6},
    {"J", "", Quantity::energy, -3, 1 / 3.6},
    {"kJ", "", Quantity::energy, 0, 1 / 3.6},
    {"MJ", "", Quantity::energy, 3, 1 / 3.6},
    {"GJ", "", Quantity::energy, 6, 1 / 3.6},
});

struct TimeUnit {
  std::string_view name;
  std::string_view spellings;
  double seconds;
};

constexpr auto kTimeUnits = std::to_array<TimeUnit>(
    {{"s", " s sec ", 1}, {"min", " min ", 60}, {"h", " h hr ", 3600}, {"d", " d day ", 86400}});

std::optional<KnownUnit> listed_unit(const std::string& word) {
  const std::string lower = lower_case(word);
  const UnitRow* found = nullptr;
  for (const UnitRow& row : kUnitRows) {
    if (lower_case(row.name) != lower && row.spellings.find(" " + lower + " ") == std::string_view::npos) continue;
    // Mega is told from milli by its capital alone.
    if (row.name.front() == word.front() || (found == nullptr && row.name.front() != 'M')) found = &row;
  }
  if (found == nullptr) return std::nullopt;
  return KnownUnit{std::string(found->name), found->quantity, found->exponent, found->factor, found->zero};
}

std::optional<KnownUnit> flow_unit(const std::string& word) {
  const size_t slash = word.find('/');
  auto volume = slash == std::string::npos || slash == 0 ? std::nullopt : listed_unit(word.substr(0, slash));
  if (!volume || volume->quantity != Quantity::volume) return std::nullopt;
  for (const TimeUnit& time : kTimeUnits) {
    if (time.spellings.find(" " + lower_case(word.substr(slash + 1)) + " ") == std::string_view::npos) continue;
    return KnownUnit{(volume->name + "/").append(time.name), Quantity::flow, volume->exponent,
                     volume->factor / time.seconds};
  }
  return std::nullopt;
}

}  // namespace

std::optional<KnownUnit> known_unit(std::string_view spelling) {
  std::string word(spelling);
  std::erase(word, ' ');
  if (word.empty()) return std::nullopt;
  const std::string lower = lower_case(word);
  if (lower == "gpm" || lower == "mgd") {
    auto unit = flow_unit(lower == "gpm" ? "gal/min" : "Mgal/d");
    if (unit) unit->name = lower;
    return unit;
  }
  auto listed = listed_unit(word);
  return listed ? listed : flow_unit(word);
}

std::string_view usual_unit_of(Quantity quantity) {
  return quantity <= Quantity::conductivity ? std::ranges::find(kUnitRows, quantity, &UnitRow::quantity)->name : "";
}

}  // namespace penstock
