#include "scan/search.h"

#include <fmt/format.h>

#include "drivers/models.h"

namespace penstock::cli {
namespace {

/// After this many looks back in vain, what stirs is taken for noise.
constexpr int kMostFalseAlarms = 3;

}  // namespace

BusSearch::BusSearch(Prober& prober, const SearchScope& scope, const KnownProfiles& known, Medium medium,
                     Duration quick_timeout, const Interrupts& interrupts)
    : prober_(prober),
      scope_(scope),
      known_(known),
      medium_(medium),
      quick_timeout_(quick_timeout),
      interrupts_(interrupts),
      passes_(plan_search(scope, medium, known)) {}

void BusSearch::run() {
  while (!passes_.empty() && !must_stop()) {
    pass_ = std::move(passes_.front());
    passes_.pop_front();
    if (!is_wanted(pass_)) {
      cut_short = true;
      continue;
    }
    std::erase_if(pass_.addresses, [this](int address) { return is_found(address); });
    if (pass_.addresses.empty()) continue;
    addresses_left_ = pass_.addresses.size();
    // A Modbus TCP server does not find its way back after bytes of another protocol.
    const WireResult opened = traits_of(pass_.protocol).serial ? WireResult() : prober_.open();
    if (!opened) {
      problem = opened.error();
      break;
    }
    if (pass_.factory) {
      examine(pass_.addresses.front());
      prober_.settle(pass_.protocol, Prober::kTimeToForgetNoise);
    } else {
      sweep();
    }
    pass_failed_ = false;
    if (pass_.guards_the_rest() && prober_.heard_jenco()) fruitful_.push_back(pass_);
  }
  progress_.wipe();
}

bool BusSearch::is_wanted(const Pass& pass) const {
  bool wanted = true;
  for (const Pass& fruitful : fruitful_) {
    const bool wanted_for_it = is_still_wanted(pass, fruitful, scope_);
    if (wanted_for_it && !fruitful.guards_the_rest()) return true;
    wanted = wanted && wanted_for_it;
  }
  return wanted;
}

Endpoint BusSearch::endpoint_at(int address, Duration timeout) const {
  return {.protocol = pass_.protocol, .address = address, .serial = pass_.serial, .timeout = timeout};
}

Duration BusSearch::time_for(const Pass& pass, size_t addresses) const {
  const Duration sending = pass.serial.character_time() * pass.bytes_of_knock;
  return (sending + (pass.factory ? Prober::kTimeToForgetNoise : quick_timeout_)) *
             static_cast<int>(addresses * (1 + pass.further_knocks.size())) +
         prober_.patience();
}

std::string BusSearch::pass_text() const {
  return fmt::format("{}{}", to_string(pass_.protocol), medium_ == Medium::tcp ? "" : " " + to_string(pass_.serial));
}

/// Some instruments answer in more than one format.
bool BusSearch::is_found(int address) const {
  return std::ranges::any_of(finds, [&](const Find& find) {
    return find.endpoint.protocol == pass_.protocol && find.endpoint.address == address &&
           find.endpoint.serial.baud == pass_.serial.baud;
  });
}

Prober::Knock BusSearch::knock(int address, Duration timeout) {
  Prober::Knock result = knock(address, timeout, prober_.usual_knock(pass_.protocol));
  for (const Request& read : pass_.further_knocks) {
    if (result.stirred || must_stop()) break;
    result = knock(address, timeout, read);
  }
  return result;
}

Prober::Knock BusSearch::knock(int address, Duration timeout, const Request& read) {
  Duration left = time_for(pass_, addresses_left_);
  for (const Pass& pass : passes_) left += is_wanted(pass) ? time_for(pass, pass.addresses.size()) : 0s;
  progress_.show(fmt::format("{}, address {}", pass_text(), address), left);

  Prober::Knock result = prober_.knock(endpoint_at(address, timeout), read);
  if (result.outcome) return result;
  const Fault& fault = result.outcome.error();
  if (fault.kind == FaultKind::babble) problem = fault.detail;
  if (fault.kind != FaultKind::port_down) return result;
  // If it opens again, the port only refused this setting, or a Modbus TCP server hung up on another protocol.
  pass_failed_ = true;
  if (const WireResult opened = prober_.open(); !opened) problem = opened.error();
  if (pass_.guards_the_rest() && medium_ != Medium::tcp && problem.empty()) problem = fault.detail;
  if (problem.empty()) progress_.note(fmt::format("Left out {}: {}", pass_text(), fault.detail));
  return result;
}

void BusSearch::sweep() {
  const size_t knocks = 1 + pass_.further_knocks.size();
  const auto within_patience = (static_cast<size_t>(prober_.patience() / quick_timeout_) + knocks - 1) / knocks + 1;
  std::deque<int> ahead(pass_.addresses.begin(), pass_.addresses.end());
  std::deque<int> recent;
  for (int false_alarms = 0; !ahead.empty() && !must_stop();) {
    recent.push_back(ahead.front());
    ahead.pop_front();
    addresses_left_ = ahead.size();
    if (recent.size() > within_patience) recent.pop_front();
    const Prober::Knock result = knock(recent.back(), quick_timeout_);
    const bool worth_a_look = is_sign_of_life(result.outcome) || (result.stirred && false_alarms < kMostFalseAlarms);
    if (!worth_a_look && !ahead.empty() && !must_stop()) continue;
    const bool late_reply = prober_.settle(pass_.protocol, prober_.patience());
    if (!worth_a_look && !(late_reply && false_alarms < kMostFalseAlarms)) continue;

    if (!look_back(recent, ahead) && !must_stop() && ++false_alarms == 1) {
      progress_.note(
          fmt::format("Something answers {}, but not soundly. Do two instruments share an address, or is "
                      "the parity another?",
                      pass_text()));
    }
  }
}

bool BusSearch::look_back(std::deque<int>& recent, std::deque<int>& ahead) {
  bool answered = false;
  for (; !recent.empty() && !answered && !must_stop(); recent.pop_back()) answered = examine(recent.back());
  // A slower instrument may hide among the rest.
  ahead.insert(ahead.begin(), recent.begin(), recent.end());
  recent.clear();
  return answered;
}

bool BusSearch::examine(int address) {
  const Endpoint endpoint = endpoint_at(address, prober_.patience());
  Prober::Knock result = knock(address, endpoint.timeout);
  if (!is_sign_of_life(result.outcome) && result.stirred && !must_stop()) {
    prober_.settle(pass_.protocol, prober_.patience());
    result = knock(address, endpoint.timeout);
    if (!is_sign_of_life(result.outcome) && result.stirred) prober_.settle(pass_.protocol, prober_.patience());
  }
  if (!is_sign_of_life(result.outcome)) return false;
  // It may have been the late answer to the knock before, and then this one's own is still to come.
  if (result.read != prober_.usual_knock(pass_.protocol)) prober_.settle(pass_.protocol, 2 * prober_.patience());
  if (!is_found(address)) record(recognise(prober_, endpoint, result, known_), result.read);
  return true;
}

void BusSearch::prefer_factory_format(Find& find, const Request& answered) {
  if (!scope_.formats.empty()) return;
  ModelList models = built_in_models();
  for (const KnownProfile& profile : known_.profiles) models.push_back(profile.model);
  for (const auto& model : models) {
    const auto support = std::ranges::find(model->protocols, find.endpoint.protocol, &ProtocolSupport::protocol);
    if (model->name != find.model || support == model->protocols.end()) continue;
    Endpoint usual = find.endpoint;
    usual.serial = support->serial;
    usual.serial.baud = find.endpoint.serial.baud;
    if (medium_ != Medium::adapter ||
        (usual != find.endpoint && is_sign_of_life(prober_.knock(usual, answered).outcome)))
      find.endpoint = usual;
  }
}

void BusSearch::record(Find find, const Request& answered) {
  prefer_factory_format(find, answered);
  const bool shares_address = std::ranges::any_of(finds, [&find](const Find& other) {
    return other.endpoint.protocol == find.endpoint.protocol && other.endpoint.address == find.endpoint.address;
  });
  if (shares_address) {
    find.doubts = {
        fmt::format("It looks like {}, but has another instrument's address. Give it one of its own, and "
                    "scan again.",
                    find.model.empty() ? "no built-in model" : find.model)};
    find.model.clear();
  }
  progress_.note(
      fmt::format("Found {}{}", describe(find), medium_ == Medium::tcp ? "" : ", " + to_string(find.endpoint.serial)));
  for (const std::string& doubt : find.doubts) progress_.note("  " + doubt);
  finds.push_back(std::move(find));
  fruitful_.push_back(pass_);
}

}  // namespace penstock::cli
