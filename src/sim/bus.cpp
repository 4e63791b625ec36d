#include "sim/bus.h"

#include <algorithm>

namespace penstock::sim {

const Device* Bus::babbler() const {
  const auto found = std::ranges::find_if(devices, [](const Device& device) { return device.on && device.babbling; });
  return found == devices.end() ? nullptr : &*found;
}

void Bus::enqueue(Burst burst) {
  // A master that never waits for its replies must not fill the memory.
  constexpr size_t kMostWaiting = 1000;
  const Time start = burst.start;
  if (!burst.bytes.empty() && waiting_.size() < kMostWaiting) waiting_.emplace(start, std::move(burst));
}

void Bus::receive(const Bytes& bytes, std::optional<int> baud, Time now) {
  if (bytes.empty()) return;
  bytes_received += std::ssize(bytes);
  const Arrival arrival{bytes, now, baud, quiet_since_ ? now - *quiet_since_ : Span::max(), paced};
  if (replied_last_) shortest_silence = std::min(arrival.silence, shortest_silence.value_or(Span::max()));
  replied_last_ = false;

  const Span character = paced && baud > 0 ? Link{.baud = *baud}.character_time() : 0s;
  quiet_since_ = now + character * std::ssize(bytes);
  if (echo) enqueue({now, bytes, character});
  if (babbler() != nullptr) return;
  for (Device& device : devices) {
    for (Burst& burst : device.hear(arrival)) enqueue(std::move(burst));
  }
}

Bytes Bus::transmit(Time now) {
  Bytes out;
  while (true) {
    if (!sending_) {
      if (waiting_.empty() || start_of(waiting_.begin()->second) > now) break;
      sending_ = std::move(waiting_.extract(waiting_.begin()).mapped());
      sending_->start = start_of(*sending_);
      position_ = 0;
    }
    while (position_ < sending_->bytes.size() && next_due() <= now) out.push_back(sending_->bytes[position_++]);
    if (position_ < sending_->bytes.size()) break;
    sent_until_ = now;
    sending_.reset();
  }
  if (!out.empty()) {
    quiet_since_ = now;
    replied_last_ = true;
  }
  if (const Device* device = sending_ ? nullptr : babbler()) {
    sending_ = {now, Bytes(16), device->instrument->link.character_time()};
    std::ranges::generate(sending_->bytes, [this] { return static_cast<uint8_t>(noise_() >> 8); });
    position_ = 0;
  }
  return out;
}

Time Bus::next_due() const {
  if (sending_) return sending_->start + sending_->character_time * static_cast<int64_t>(position_ + 1);
  return waiting_.empty() ? Time::max() : start_of(waiting_.begin()->second);
}

void Bus::discard() {
  waiting_.clear();
  sending_.reset();
}

}  // namespace penstock::sim
