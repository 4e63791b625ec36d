#include "outbox/kept_payload.h"

#include <algorithm>

namespace penstock {
namespace {

constexpr size_t kShortestWorthSharing = 100;

size_t length_of_common_ending(std::string_view one, std::string_view other) {
  const auto difference = std::mismatch(one.rbegin(), one.rend(), other.rbegin(), other.rend()).first;
  return static_cast<size_t>(difference - one.rbegin());
}

}  // namespace

SharedText KeptPayload::text() const {
  return beginning_.empty() && from_ == 0 ? like_ : share(beginning_ + like_->substr(from_));
}

KeptPayload PayloadKeeper::keep(std::string_view topic, const SharedText& payload) {
  if (payload->size() < kShortestWorthSharing) return KeptPayload(payload);
  auto& whole = whole_[std::string(topic.substr(topic.rfind('/') + 1))];
  if (const SharedText like = whole.lock()) {
    const size_t common = length_of_common_ending(*payload, *like);
    if (common > std::max(payload->size(), like->size()) / 2)
      return {std::string_view(*payload).substr(0, payload->size() - common), like, like->size() - common};
  }
  whole = payload;
  return KeptPayload(payload);
}

}  // namespace penstock
