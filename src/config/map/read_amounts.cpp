#include <fmt/format.h>

#include <array>
#include <cmath>

#include "config/map/reading.h"
#include "model/text.h"

namespace penstock {

using yaml::Item;

std::optional<uint64_t> read_size(const Item& item, uint64_t least_kibibytes) {
  constexpr double kLargest = 0x1p44;
  constexpr std::array<std::pair<std::string_view, double>, 9> kUnits{{{"b", 1},
                                                                       {"kib", 0x1p10},
                                                                       {"mib", 0x1p20},
                                                                       {"gib", 0x1p30},
                                                                       {"tib", 0x1p40},
                                                                       {"kb", 1e3},
                                                                       {"mb", 1e6},
                                                                       {"gb", 1e9},
                                                                       {"tb", 1e12}}};
  const auto text = item.text();
  if (!text) return std::nullopt;
  const size_t split = std::min(text->find_first_not_of("0123456789. "), text->size());
  const auto amount = yaml::parse_real(text->substr(0, split));
  const std::string name = lower_case(trim(text->substr(split)));
  const auto* unit = std::ranges::find_if(kUnits, [&](const auto& known) { return known.first == name; });
  if (name.starts_with(',')) {
    item.forbid(quote(*text) + " has a comma; write decimals with a point, like 1.5GiB");
  } else if (!amount || unit == kUnits.end()) {
    item.forbid(quote(*text) + (name.empty() ? " has no unit" : " is not a size") + "; write it like 256MiB or 2GiB");
  } else if (const double bytes = *amount * unit->second;
             bytes < static_cast<double>(least_kibibytes << 10U) || bytes > kLargest) {
    item.forbid(fmt::format("{} is out of range; use {}KiB to 16TiB", quote(*text), least_kibibytes));
  } else {
    return static_cast<uint64_t>(std::llround(bytes));
  }
  return std::nullopt;
}

bool is_off(const Item& item) {
  // Programs that follow YAML 1.1 write `off` as `false`.
  const std::string word = item.is(yaml::TreeNode::Kind::scalar) ? lower_case(item.text().value_or("")) : "";
  return word == "off" || word == "false";
}

std::optional<Duration> read_period(const Item& item) {
  const auto period = is_off(item) ? std::nullopt : item.duration(1s, 24h);
  if (period && *period % 1s != 0s) item.forbid("must be whole seconds, like 10s or 15min");
  return period;
}

}  // namespace penstock
