#include "scan/search_plan.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "model/jenco_pages.h"
#include "model/text.h"

namespace penstock::cli {
namespace {

constexpr int kFactoryBaud = 9600;
/// Most installers count up from 1.
constexpr int kHighestLikelyAddress = 32;

/// Where the built-in models can be found in one protocol.
struct UsualSettings {
  Protocol protocol;
  int bytes_of_knock;
  int lowest_address;
  int highest_address;
  std::vector<int> bauds;
  std::vector<SerialSettings> factory_formats;
  std::vector<SerialSettings> other_formats;
};

constexpr SerialSettings format_of(int data_bits, Parity parity, int stop_bits) {
  return {kFactoryBaud, data_bits, parity, stop_bits};
}

const std::vector<UsualSettings>& usual_settings() {
  using enum Parity;
  static const std::vector<SerialSettings> other_text{format_of(8, none, 1), format_of(8, even, 1),
                                                      format_of(7, odd, 1)};
  static const std::vector<UsualSettings> all{
      {Protocol::modbus_rtu,
       8,
       1,
       kHighestModbusAddress,
       {9600, 19200, 4800, 38400, 2400},
       {format_of(8, even, 1), format_of(8, none, 1)},
       {format_of(8, odd, 1), format_of(8, none, 2)}},
      {Protocol::shinko, 11, 0, 94, {9600, 19200, 38400}, {format_of(7, even, 1)}, other_text},
      {Protocol::modbus_ascii, 17, 1, kHighestModbusAddress, {9600, 19200, 38400}, {format_of(7, even, 1)}, other_text},
      {Protocol::modbus_tcp, 0, 1, kHighestModbusAddress, {9600}, {format_of(8, none, 1)}, {}}};
  return all;
}

bool same_format(SerialSettings one, const SerialSettings& other) {
  one.baud = other.baud;
  return one == other;
}

bool is_factory_format(Protocol protocol, const SerialSettings& serial) {
  const auto usual = std::ranges::find(usual_settings(), protocol, &UsualSettings::protocol);
  return usual != usual_settings().end() && std::ranges::any_of(usual->factory_formats, [&serial](const auto& format) {
           return same_format(format, serial);
         });
}

std::vector<int> addresses_within(const std::vector<int>& asked, int lowest, int highest) {
  std::vector<int> addresses;
  for (int address = lowest; address <= highest; ++address) {
    if (asked.empty() || std::ranges::count(asked, address) > 0) addresses.push_back(address);
  }
  return addresses;
}

std::vector<SerialSettings> settings_to_try(const UsualSettings& usual, const SearchScope& scope, Medium medium) {
  std::vector<int> bauds = scope.bauds.empty() ? usual.bauds : scope.bauds;
  std::vector<SerialSettings> formats = scope.formats;
  if (formats.empty()) {
    formats = usual.factory_formats;
    formats.insert(formats.end(), usual.other_formats.begin(), usual.other_formats.end());
  }
  if (traits_of(usual.protocol).needs_8_data_bits)
    std::erase_if(formats, [](const SerialSettings& format) { return format.data_bits != 8; });
  if (medium != Medium::adapter && formats.size() > 1) formats.resize(1);
  if (medium == Medium::tcp) bauds.resize(1);
  std::vector<SerialSettings> settings;
  for (const int baud : bauds) {
    for (const SerialSettings& format : formats)
      settings.push_back({baud, format.data_bits, format.parity, format.stop_bits});
  }
  return settings;
}

/// Each further knock costs as much as the usual one, so they go to fewer addresses.
constexpr int kHighestAddressForFurtherKnocks = 16;

template <class Item>
void add_once(std::vector<Item>& items, const Item& item) {
  if (std::ranges::count(items, item) == 0) items.push_back(item);
}

/// As it leaves the factory, as far as the user's options and the medium leave that open.
std::vector<SerialSettings> factory_settings(const InstrumentModel& model, const UsualSettings& usual,
                                             SearchScope scope, Medium medium) {
  const ProtocolSupport& factory = model.protocols.front();
  const bool is_named = std::ranges::count(scope.protocols, usual.protocol) > 0;
  const bool has_own_protocol = usual.protocol == factory.protocol;
  if (!is_modbus(usual.protocol) || (!has_own_protocol && !is_named && traits_of(usual.protocol).serial)) return {};
  if (scope.bauds.empty() && medium != Medium::tcp) scope.bauds = {factory.serial.baud};
  if (scope.formats.empty() && medium == Medium::adapter) scope.formats = {factory.serial};
  return settings_to_try(usual, scope, medium);
}

/// One for each line setting at which some profile leaves the factory. Their factory addresses come first.
std::vector<Pass> profile_passes(const UsualSettings& usual, const SearchScope& scope, Medium medium,
                                 const KnownProfiles& known) {
  std::vector<Pass> passes;
  for (const KnownProfile& profile : known.profiles) {
    for (const SerialSettings& serial : factory_settings(*profile.model, usual, scope, medium)) {
      auto pass = std::ranges::find(passes, serial, &Pass::serial);
      if (pass == passes.end())
        pass =
            passes.insert(pass, {.protocol = usual.protocol, .serial = serial, .bytes_of_knock = usual.bytes_of_knock});
      const int factory = profile.model->address.value_or(1);
      for (const int address : addresses_within(scope.addresses, factory, factory)) add_once(pass->addresses, address);
      if (const auto knock = profile.knock()) add_once(pass->further_knocks, *knock);
    }
  }
  const int highest = scope.all || !scope.addresses.empty() ? usual.highest_address : kHighestAddressForFurtherKnocks;
  for (Pass& pass : passes) {
    if (pass.further_knocks.empty()) continue;
    for (const int address : addresses_within(scope.addresses, 1, highest)) add_once(pass.addresses, address);
  }
  return passes;
}

/// `read` adds what one item of the list stands for, and tells whether it was understood.
template <class Item, class Read>
tl::expected<std::vector<Item>, std::string> parse_list(std::string_view text, std::string_view right, Read read) {
  std::vector<Item> items;
  for (size_t end = 0; end != std::string_view::npos; text.remove_prefix(end + 1)) {
    end = text.find(',');
    const std::string_view word = trim(text.substr(0, end));
    if (!read(lower_case(word), items)) return tl::unexpected(fmt::format("{} is not {}", quote(word), right));
  }
  return items;
}

}  // namespace

tl::expected<std::vector<Protocol>, std::string> parse_protocols(std::string_view text) {
  return parse_list<Protocol>(text, "one of modbus-rtu, modbus-ascii, modbus-tcp, shinko and jenco",
                              [](const std::string& word, std::vector<Protocol>& protocols) {
                                const auto* found = std::ranges::find(kProtocols, word, &ProtocolTraits::name);
                                if (found != kProtocols.end()) protocols.push_back(found->protocol);
                                return found != kProtocols.end();
                              });
}

tl::expected<std::vector<int>, std::string> parse_bauds(std::string_view text) {
  return parse_list<int>(text, "a baud rate, such as 9600", [](const std::string& word, std::vector<int>& bauds) {
    bauds.push_back(all_of_as<int>(word).value_or(0));
    return bauds.back() >= 300;
  });
}

tl::expected<std::vector<SerialSettings>, std::string> parse_formats(std::string_view text) {
  return parse_list<SerialSettings>(
      text, "a format like 8N1 or 7E1", [](const std::string& word, std::vector<SerialSettings>& formats) {
        const auto is_among = [&word](size_t at, std::string_view letters) {
          return letters.find(word[at]) != letters.npos;
        };
        if (word.size() != 3 || !is_among(0, "78") || !is_among(1, "neo") || !is_among(2, "12")) return false;
        formats.push_back(format_of(word[0] - '0', static_cast<Parity>(word[1] - 'a' + 'A'), word[2] - '0'));
        return true;
      });
}

tl::expected<std::vector<int>, std::string> parse_addresses(std::string_view text) {
  return parse_list<int>(text, "an address from 0 to 255, or a range like 1-10",
                         [](std::string_view word, std::vector<int>& addresses) {
                           const size_t dash = word.find('-');
                           const auto first = all_of_as<int>(word.substr(0, dash));
                           const auto last = dash == word.npos ? first : all_of_as<int>(word.substr(dash + 1));
                           if (!first || !last || *first > *last || *last > kHighestUnit) return false;
                           for (int address = *first; address <= *last; ++address) addresses.push_back(address);
                           return true;
                         });
}

std::deque<Pass> plan_search(const SearchScope& scope, Medium medium, const KnownProfiles& known) {
  const auto is_asked = [&scope](Protocol protocol) {
    return scope.protocols.empty() || std::ranges::count(scope.protocols, protocol) > 0;
  };
  std::multimap<int, Pass> by_rank;
  const auto add = [&by_rank](int rank, Pass pass) {
    if (!pass.addresses.empty()) by_rank.emplace(rank, std::move(pass));
  };
  std::vector<Pass> of_profiles;
  // Unless the user names the protocols, it is this pass that makes the others safe, so nothing narrows it.
  if (is_asked(Protocol::jenco))
    add(0, {Protocol::jenco,
            {},
            addresses_within(scope.protocols.empty() ? std::vector<int>() : scope.addresses, 0, jenco::kHighestAddress),
            false,
            1});
  for (const UsualSettings& usual : usual_settings()) {
    if (!is_asked(usual.protocol) || (!traits_of(usual.protocol).serial && medium != Medium::tcp)) continue;
    std::vector<SerialSettings> settings = settings_to_try(usual, scope, medium);
    for (Pass& pass : profile_passes(usual, scope, medium, known)) {
      add_once(settings, pass.serial);
      of_profiles.push_back(std::move(pass));
    }
    for (const SerialSettings& serial : settings) {
      const bool usual_format = is_factory_format(usual.protocol, serial);
      const bool factory = usual_format && serial.baud == kFactoryBaud;
      const int first = usual.lowest_address;
      const auto pass = [&](int lowest, int highest, bool at_factory_address = false) {
        return Pass{usual.protocol, serial, addresses_within(scope.addresses, lowest, highest), at_factory_address,
                    usual.bytes_of_knock};
      };
      if (factory) add(1, pass(first, first, true));
      if (!traits_of(usual.protocol).serial) {
        for (const int unit : {kHighestUnit, 0}) {
          Pass of_server = pass(unit, unit, true);
          of_server.last_resort = scope.addresses.empty();
          add(2, std::move(of_server));
        }
      }
      add(factory ? 2 : usual_format ? 3 : 5, pass(factory ? first + 1 : first, kHighestLikelyAddress));
      add(factory ? 4 : usual_format ? 6 : 7, pass(kHighestLikelyAddress + 1, usual.highest_address));
      // The reserved addresses, only if they are asked for.
      const int last_reserved = traits_of(usual.protocol).serial ? kHighestUnit : kHighestUnit - 1;
      if (usual.highest_address == kHighestModbusAddress && !scope.addresses.empty())
        add(usual_format ? 6 : 7, pass(kHighestModbusAddress + 1, last_reserved));
    }
  }
  // After the likeliest addresses at the commonest settings, and the short ones first.
  std::ranges::stable_sort(of_profiles, {}, [](const Pass& pass) { return pass.addresses.size(); });
  for (Pass& pass : of_profiles) add(2, std::move(pass));
  std::deque<Pass> passes;
  for (auto& [rank, pass] : by_rank) passes.push_back(std::move(pass));
  return passes;
}

bool is_still_wanted(const Pass& pass, const Pass& fruitful, const SearchScope& scope) {
  if (fruitful.guards_the_rest()) return !scope.protocols.empty();
  // Modbus TCP cannot share a port with a serial protocol.
  if (traits_of(pass.protocol).serial != traits_of(fruitful.protocol).serial) return false;
  if (pass.last_resort) return false;
  if (scope.all || pass.factory) return true;
  const bool same_protocol = pass.protocol == fruitful.protocol;
  const bool format_fits =
      same_protocol ? same_format(pass.serial, fruitful.serial) : is_factory_format(pass.protocol, pass.serial);
  return (same_protocol || !scope.protocols.empty()) && (format_fits || !scope.formats.empty()) &&
         (pass.serial.baud == fruitful.serial.baud || !scope.bauds.empty());
}

}  // namespace penstock::cli
