// Which protocols, line settings and addresses a scan tries, and in what order.
#pragma once

#include <deque>
#include <tl/expected.hpp>
#include <vector>

#include "model/endpoint.h"
#include "scan/known_profiles.h"

namespace penstock::cli {

/// An adapter sets the line as it is told. A pseudo-terminal carries only the speed, and a serial server nothing.
enum class Medium { adapter, pseudo_terminal, tcp };

/// What the user asked for. An empty list means the usual ones.
struct SearchScope {
  std::vector<Protocol> protocols;
  std::vector<int> bauds;
  /// Their baud rates mean nothing.
  std::vector<SerialSettings> formats;
  std::vector<int> addresses;
  /// Go on to other line settings after a find.
  bool all = false;
};

/// Each takes a list with commas. The error says what would be right.
tl::expected<std::vector<Protocol>, std::string> parse_protocols(std::string_view text);
tl::expected<std::vector<int>, std::string> parse_bauds(std::string_view text);
tl::expected<std::vector<SerialSettings>, std::string> parse_formats(std::string_view text);
/// Also ranges: "1-10,17".
tl::expected<std::vector<int>, std::string> parse_addresses(std::string_view text);

/// Some addresses, in one protocol and at one setting of the line.
struct Pass {
  Protocol protocol = Protocol::modbus_rtu;
  SerialSettings serial;
  std::vector<int> addresses;
  /// A factory address at factory settings: worth a whole time-out, and tried whatever else was found.
  bool factory = false;
  /// For reckoning the time that it takes.
  int bytes_of_knock = 0;
  /// Only while nothing is found: a server may answer these units as well as its own.
  bool last_resort = false;
  /// Tried at each address after the usual knock, for instruments that ignore a read of other registers.
  std::vector<Request> further_knocks;

  /// It looks for instruments that the other passes could harm.
  [[nodiscard]] bool guards_the_rest() const { return !traits_of(protocol).sharing_hazard.empty(); }
};

/// Jenco first, then the likeliest first. No address is a broadcast on a serial line.
std::deque<Pass> plan_search(const SearchScope& scope, Medium medium, const KnownProfiles& known);

/// Whether `pass` is still wanted, now that something has answered in `fruitful`.
bool is_still_wanted(const Pass& pass, const Pass& fruitful, const SearchScope& scope);

}  // namespace penstock::cli
