#include "sparkplug/primary_host.h"

#include <nlohmann/json.hpp>

namespace penstock::sparkplug {

PrimaryHost::Heard PrimaryHost::hear(std::string_view state_payload) {
  constexpr size_t kLongestState = 1024;
  if (state_payload.size() > kLongestState) return Heard::malformed;
  const auto state = nlohmann::json::parse(state_payload, nullptr, false);
  const auto online = state.find("online");
  const auto timestamp = state.find("timestamp");
  if (online == state.end() || timestamp == state.end() || !online->is_boolean() || !timestamp->is_number_unsigned())
    return Heard::malformed;
  if (timestamp->get<uint64_t>() < newest_.value_or(0)) return Heard::outdated;
  newest_ = timestamp->get<uint64_t>();
  online_ = online->get<bool>();
  return Heard::accepted;
}

}  // namespace penstock::sparkplug
