#include "poll/silence_watch.h"

#include <algorithm>
#include <utility>

namespace penstock {

SilenceWatch::Read* SilenceWatch::remembered(const Request& request) {
  constexpr size_t kMostReads = 256;
  if (request.changes_instrument()) return nullptr;
  const auto found = std::ranges::find_if(reads_, [&request](const Read& read) {
    return read.start == request.start && read.count == request.count && read.function == request.function;
  });
  if (found != reads_.end()) return &*found;
  if (reads_.size() == kMostReads) return nullptr;
  reads_.push_back({request.start, request.count, request.function});
  return &reads_.back();
}

bool SilenceWatch::may_have_lost_power(const Request& request, const Outcome& outcome, bool is_last) {
  Read* read = remembered(request);
  // If it answers that read after all, the silences that were passed over were real.
  if (is_sign_of_life(outcome)) return read != nullptr && std::exchange(read->habit, Habit::answers) == Habit::ignores;
  const FaultKind kind = outcome.error().kind;
  // A damaged reply was still sent by something that has power.
  if (kind == FaultKind::corrupt) return false;
  if (read == nullptr || kind != FaultKind::timeout) return true;
  if (read->habit == Habit::ignores) return false;
  if (is_last && read->habit == Habit::unknown) read->habit = Habit::ignores;
  return true;
}

}  // namespace penstock
