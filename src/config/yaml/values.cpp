#include "config/yaml/values.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "model/text.h"

namespace penstock {
namespace {

constexpr std::array kCustomaryRates{50,      75,      110,     134,     150,     200,     300,     600,    1200,
                                     1800,    2400,    3600,    4800,    7200,    9600,    14400,   19200,  28800,
                                     31250,   33600,   38400,   56000,   57600,   76800,   93750,   115200, 128000,
                                     153600,  187500,  230400,  250000,  256000,  460800,  500000,  576000, 921600,
                                     1000000, 1152000, 1500000, 2000000, 2500000, 3000000, 3500000, 4000000};

/// A slipped zero is the likeliest mistake, and after that the nearest rate.
int likely_rate(int typed) {
  for (const int rate : {typed / 10, typed * 10}) {
    if (std::ranges::binary_search(kCustomaryRates, rate)) return rate;
  }
  return std::ranges::min(kCustomaryRates, {}, [typed](int rate) { return std::abs(rate - typed); });
}

/// Takes "8n1" off the end of `text`, with or without separators.
bool take_framing(std::string& text, SerialSettings& serial) {
  constexpr std::string_view kSeparators = " \t,-/";
  std::string framing;
  while (!text.empty() && (framing.size() < 3 || kSeparators.find(text.back()) != std::string_view::npos)) {
    if (kSeparators.find(text.back()) == std::string_view::npos) framing.insert(0, 1, text.back());
    text.pop_back();
  }
  if (framing.size() != 3 || (framing[0] != '7' && framing[0] != '8') || (framing[2] != '1' && framing[2] != '2') ||
      framing.find_first_of("neo") != 1) {
    return false;
  }
  serial.data_bits = framing[0] - '0';
  serial.parity = static_cast<Parity>(framing[1] - 'a' + 'A');
  serial.stop_bits = framing[2] - '0';
  return true;
}

}  // namespace

SerialSettings read_serial(const yaml::Item& item, SerialSettings base, const std::vector<int>& further_rates) {
  if (item.is(yaml::TreeNode::Kind::mapping) || item.is(yaml::TreeNode::Kind::list)) {
    item.forbid("is one text of baud rate, data bits, parity and stop bits; write it like serial: 9600 8N1");
    return base;
  }
  const auto given = item.text();
  if (!given) return base;
  SerialSettings serial = base;
  std::string text = lower_case(trim(*given));
  const bool framed = text.find_first_not_of("0123456789") == std::string::npos || take_framing(text, serial);
  if (framed && text.empty()) return serial;
  if (!framed || text.size() > 8 || text.find_first_not_of("0123456789") != std::string::npos) {
    item.forbid(quote(*given) +
                " is not understood; write it like 9600 8N1: baud rate, 7 or 8 data bits, parity N, E or O, and 1 or 2 "
                "stop bits");
    return base;
  }
  serial.baud = std::stoi(text);
  if (std::ranges::binary_search(kCustomaryRates, serial.baud) || std::ranges::count(further_rates, serial.baud) > 0) {
    return serial;
  }
  item.error(fmt::format("{} is not a known baud rate; did you mean {}?", serial.baud, likely_rate(serial.baud)));
  return base;
}

std::optional<Protocol> read_protocol(const yaml::Item& item) {
  yaml::Keys names;
  for (const ProtocolTraits& traits : kProtocols) names.push_back(traits.name);
  return item.choice_of<Protocol>(names);
}

std::optional<Severity> read_severity(const yaml::Item& item) {
  return item.choice_of<Severity>({"low", "medium", "high", "critical"});
}

Range read_range(const yaml::Item& item) {
  item.allow({"min", "max"});
  const Range range{item["min"].number(), item["max"].number()};
  if (!item["min"] && !item["max"]) item.forbid("needs a min, a max or both, like {min: 6, max: 9}");
  if (range.min && range.max && *range.min > *range.max) {
    item.forbid(fmt::format("has min {} above max {}; swap them", *range.min, *range.max));
  }
  return range;
}

std::optional<size_t> look_up(const yaml::Item& item, std::string_view name, const std::vector<std::string>& names,
                              std::string_view owner, std::string_view what) {
  const auto found = std::ranges::find(names, name);
  if (found != names.end()) return static_cast<size_t>(found - names.begin());
  constexpr size_t kMostListed = 12;
  std::string remedy = did_you_mean(name, names);
  if (names.empty()) {
    remedy = "; it has none";
  } else if (remedy.empty()) {
    const auto listed = static_cast<std::ptrdiff_t>(std::min(names.size(), kMostListed));
    remedy = fmt::format("; it has {}{}", fmt::join(names.begin(), names.begin() + listed, ", "),
                         names.size() > kMostListed ? " and more, which penstock models lists" : "");
  }
  item.error(fmt::format("{} has no {} {}{}", owner, what, quote(name), remedy));
  return std::nullopt;
}

}  // namespace penstock
