// A retained payload, kept for as long as the gateway runs. The `info` and the alarms of like devices differ only in
// their beginnings, and so share the rest.
#pragma once

#include <map>
#include <string_view>

#include "store/rows.h"

namespace penstock {

class KeptPayload {
 public:
  KeptPayload() = default;
  explicit KeptPayload(SharedText whole) : like_(std::move(whole)) {}
  /// `beginning`, and then `like` from the offset `from`.
  KeptPayload(std::string_view beginning, SharedText like, size_t from)
      : beginning_(beginning), like_(std::move(like)), from_(from) {}

  explicit operator bool() const { return like_ != nullptr; }
  [[nodiscard]] SharedText text() const;

 private:
  std::string beginning_;
  SharedText like_;
  size_t from_ = 0;
};

class PayloadKeeper {
 public:
  /// Shares its ending with an earlier payload, if that is most of it and their topics end in the same level.
  KeptPayload keep(std::string_view topic, const SharedText& payload);

 private:
  /// By a topic's last level, the latest payload that was kept whole.
  std::map<std::string, std::weak_ptr<const std::string>, std::less<>> whole_;
};

}  // namespace penstock
