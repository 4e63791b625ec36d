#include "sim/fault.h"

#include <algorithm>
#include <limits>

namespace penstock::sim {
namespace {

using Kind = Fault::Kind;

bool is_possible(Kind kind, Protocol protocol) {
  if (kind == Kind::wrong_transaction || kind == Kind::wrong_length) return protocol == Protocol::modbus_tcp;
  if (kind == Kind::wrong_register || kind == Kind::wrong_value || kind == Kind::wrong_count) {
    return protocol != Protocol::shinko && protocol != Protocol::jenco;
  }
  const bool needs_frames = kind == Kind::stray || kind == Kind::wrong_address || kind == Kind::refuse ||
                            kind == Kind::ignore_write || kind == Kind::late_write;
  return !needs_frames || protocol != Protocol::jenco;
}

}  // namespace

const std::vector<std::string>& Fault::names() {
  static const std::vector<std::string> names{
      "drop",         "miss",        "corrupt",      "truncate",   "delay",          "both",        "stray",
      "noise_before", "noise_after", "split",        "refuse",     "wrong_address",  "wrong_count", "wrong_transaction",
      "wrong_length", "lose_ack",    "ignore_write", "late_write", "wrong_register", "wrong_value"};
  return names;
}

Outcome<Fault> Fault::parse(const std::string& name, Options options, Protocol protocol) {
  constexpr int kMost = std::numeric_limits<int>::max();
  const auto found = std::ranges::find(names(), name);
  if (found == names().end()) return failure("unknown fault " + sim::quoted(name) + "; there are: " + listed(names()));
  Fault fault{.kind = static_cast<Kind>(found - names().begin())};
  if (!is_possible(fault.kind, protocol)) return failure(name + " cannot happen in this device's protocol");

  if (fault.kind >= Kind::lose_ack) {
    fault.target = Target::write;
  } else {
    std::vector<std::string> targets{"any", "read", "write"};
    if (protocol == Protocol::jenco) targets.emplace_back("address");
    options.choice("on", fault.target, targets);
  }
  if (options.has("probability")) fault.remaining = kUnset;
  options.bind("count", "a number from 1, or all", [&](const std::string& text) -> std::function<void()> {
    const auto count = text == "all" ? kUnset : parse_integer(text, 1, kMost);
    if (!count) return {};
    return [&fault, count] { fault.remaining = *count; };
  });
  int seed = 1;
  options.integer("nth", fault.nth, 1, kMost);
  options.integer("register", fault.address, 0, 0xFFFF);
  options.integer("value", fault.value, 0, 0xFFFF);
  options.number("probability", fault.probability, 0, 1);
  options.integer("seed", seed, 0, kMost);

  if (fault.kind == Kind::delay) fault.time = 700ms;
  if (fault.kind == Kind::split) fault.time = 20ms;
  if (fault.kind == Kind::late_write) fault.time = 300ms;
  if (fault.time != 0s) options.duration("time", fault.time);
  if (fault.kind == Kind::refuse) options.integer("code", fault.code, 1, 255);
  if (fault.kind == Kind::noise_before || fault.kind == Kind::noise_after) options.integer("byte", fault.byte, 0, 255);

  return options.apply().map([&] {
    // With the kind mixed in, two faults of one seed do not strike together.
    std::seed_seq seeds{seed, static_cast<int>(fault.kind)};
    fault.random.seed(seeds);
    return fault;
  });
}

bool Fault::strikes(const Request& request) {
  if (spent() || request.call != (target == Target::call)) return false;
  if (target == (request.is_write() ? Target::read : Target::write)) return false;
  if (address != kUnset && (address < request.start || address >= request.start + request.count)) return false;
  if (value != kUnset && (request.values.empty() || request.values[0] != value)) return false;
  if (nth > 1) {
    --nth;
    return false;
  }
  if (static_cast<double>(random()) >= probability * 0x1p32) return false;
  if (remaining != kUnset) --remaining;
  return true;
}

}  // namespace penstock::sim
