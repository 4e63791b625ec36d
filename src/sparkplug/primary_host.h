// What one broker has told of the primary host's state.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

namespace penstock::sparkplug {

class PrimaryHost {
 public:
  enum class Heard { accepted, outdated, malformed };
  Heard hear(std::string_view state_payload);

  [[nodiscard]] bool is_online() const { return online_; }

 private:
  bool online_ = false;
  /// A host stamps its birth and its will alike, so an older will is that of an earlier connection.
  std::optional<uint64_t> newest_;
};

}  // namespace penstock::sparkplug
