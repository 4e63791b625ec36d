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
  UnitQuantity quantity;
  int exponent = 0;
  double factor = 1;
  ScaleZero zero = ScaleZero::same;
};

constexpr auto kUnitRows = std::to_array<UnitRow>({
    {"pH", "", UnitQuantity::acidity},
    {"%", " percent ", UnitQuantity::share},
    {"degC", " c °c ºc ℃ celsius ", UnitQuantity::temperature},
    {"degF", " f °f ºf ℉ fahrenheit ", UnitQuantity::temperature, 0, 1, ScaleZero::fahrenheit},
    {"K", " kelvin ", UnitQuantity::temperature, 0, 1, ScaleZero::kelvin},
    {"mV", "", UnitQuantity::voltage},
    {"uV", " µv μv ", UnitQuantity::voltage, -3},
    {"V", "", UnitQuantity::voltage, 3},
    {"mA", "", UnitQuantity::current},
    {"nA", "", UnitQuantity::current, -6},
    {"uA", " µa μa ", UnitQuantity::current, -3},
    {"A", "", UnitQuantity::current, 3},
    {"mg/L", "", UnitQuantity::concentration},
    {"ppm", "", UnitQuantity::concentration},
    {"ug/L", " µg/l μg/l ", UnitQuantity::concentration, -3},
    {"ppb", "", UnitQuantity::concentration, -3},
    {"g/L", "", UnitQuantity::concentration, 3},
    {"ppt", "", UnitQuantity::concentration, 3},
    {"uS/cm", " µs/cm μs/cm ", UnitQuantity::conductivity},
    {"uS/m", " µs/m μs/m ", UnitQuantity::conductivity, -2},
    {"mS/m", "", UnitQuantity::conductivity, 1},
    {"mS/cm", "", UnitQuantity::conductivity, 3},
    {"dS/m", "", UnitQuantity::conductivity, 3},
    {"S/m", "", UnitQuantity::conductivity, 4},
    {"S/cm", "", UnitQuantity::conductivity, 6},
    {"m", "", UnitQuantity::length},
    {"mm", "", UnitQuantity::length, -3},
    {"cm", "", UnitQuantity::length, -2},
    {"km", "", UnitQuantity::length, 3},
    {"in", " inch ", UnitQuantity::length, 0, 0.0254},
    {"ft", " feet ", UnitQuantity::length, 0, 0.3048},
    {"m/s", "", UnitQuantity::speed},
    {"mm/s", "", UnitQuantity::speed, -3},
    {"cm/s", "", UnitQuantity::speed, -2},
    {"ft/s", "", UnitQuantity::speed, 0, 0.3048},
    {"L", " litre liter ", UnitQuantity::volume},
    {"mL", "", UnitQuantity::volume, -3},
    {"m3", " m³ m^3 ", UnitQuantity::volume, 3},
    {"ML", "", UnitQuantity::volume, 6},
    {"ft3", " ft³ cf ", UnitQuantity::volume, 0, 28.316846592},
    {"gal", " usgal ", UnitQuantity::volume, 0, 3.785411784},
    {"Mgal", "", UnitQuantity::volume, 6, 3.785411784},
    {"impgal", "", UnitQuantity::volume, 0, 4.54609},
    {"bbl", "", UnitQuantity::volume, 0, 158.987294928},
    {"Pa", "", UnitQuantity::pressure},
    {"hPa", "", UnitQuantity::pressure, 2},
    {"kPa", "", UnitQuantity::pressure, 3},
    {"MPa", "", UnitQuantity::pressure, 6},
    {"mbar", "", UnitQuantity::pressure, 2},
    {"bar", "", UnitQuantity::pressure, 5},
    {"psi", "", UnitQuantity::pressure, 0, 6894.757293168},
    {"torr", "", UnitQuantity::pressure, 0, 101325.0 / 760},
    {"mmHg", "", UnitQuantity::pressure, 0, 133.322387415},
    {"atm", "", UnitQuantity::pressure, 0, 101325},
    {"mmH2O", " mmh₂o ", UnitQuantity::pressure, 0, 9.80665},
    {"mH2O", " mh₂o ", UnitQuantity::pressure, 3, 9.80665},
    {"NTU", "", UnitQuantity::turbidity},
    {"mNTU", "", UnitQuantity::turbidity, -3},
    {"FNU", "", UnitQuantity::turbidity},
    {"FTU", "", UnitQuantity::turbidity},
    {"EBC", "", UnitQuantity::turbidity, 0, 4},
    {"W", "", UnitQuantity::power},
    {"mW", "", UnitQuantity::power, -3},
    {"kW", "", UnitQuantity::power, 3},
    {"MW", "", UnitQuantity::power, 6},
    {"MJ/h", "", UnitQuantity::power, 3, 1 / 3.6},
    {"GJ/h", "", UnitQuantity::power, 6, 1 / 3.6},
    {"Wh", "", UnitQuantity::energy},
    {"kWh", "", UnitQuantity::energy, 3},
    {"MWh", "", UnitQuantity::energy, 6},
    {"J", "", UnitQuantity::energy, -3, 1 / 3.6},
    {"kJ", "", UnitQuantity::energy, 0, 1 / 3.6},
    {"MJ", "", UnitQuantity::energy, 3, 1 / 3.6},
    {"GJ", "", UnitQuantity::energy, 6, 1 / 3.6},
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
  if (!volume || volume->quantity != UnitQuantity::volume) return std::nullopt;
  for (const TimeUnit& time : kTimeUnits) {
    if (time.spellings.find(" " + lower_case(word.substr(slash + 1)) + " ") == std::string_view::npos) continue;
    return KnownUnit{(volume->name + "/").append(time.name), UnitQuantity::flow, volume->exponent,
                     volume->factor / time.seconds};
  }
  return std::nullopt;
}

}  // namespace

std::optional<KnownUnit> known_unit(std::string_view spelling) {
  std::string word(spelling);
  std::erase(word, ' ');
  if (word.empty() || is_milli_or_mega(word)) return std::nullopt;
  const std::string lower = lower_case(word);
  if (lower == "gpm" || lower == "mgd") {
    auto unit = flow_unit(lower == "gpm" ? "gal/min" : "Mgal/d");
    if (unit) unit->name = lower;
    return unit;
  }
  auto listed = listed_unit(word);
  return listed ? listed : flow_unit(word);
}

// The other pair is mL and ML, where ml is a right spelling of the first.
bool is_milli_or_mega(std::string_view spelling) { return trim(spelling) == "mw" || trim(spelling) == "Mw"; }

std::string_view usual_unit_of(UnitQuantity quantity) {
  return quantity <= UnitQuantity::conductivity ? std::ranges::find(kUnitRows, quantity, &UnitRow::quantity)->name : "";
}

}  // namespace penstock
