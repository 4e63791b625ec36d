#include "line/line.h"

#include <algorithm>
#include <tuple>

#include "model/command.h"

namespace penstock {
namespace {

constexpr Duration kReopenPause = 500ms;
constexpr int kLongestFrame = 513;

tl::unexpected<Fault> unsent(Fault fault) {
  fault.may_have_acted = false;
  return tl::unexpected(std::move(fault));
}

}  // namespace

bool Line::ensure_open() {
  if (open_ || clock_.now() < next_open_) return open_;
  const WireResult opened = wire_.open();
  next_open_ = clock_.now() + kReopenPause;
  open_problem_ = opened ? "" : opened.error();
  if (!opened) return false;
  open_ = true;
  ++opens_;
  frames_sent_ = frames_at_last_reply_ = 0;
  refusals_.clear();
  // At once, as a terminal's defaults would echo what arrives.
  std::ignore = apply(serial_);
  last_byte_at_ = clock_.now();
  return true;
}

void Line::close() {
  wire_.close();
  open_ = false;
}

void Line::renew() {
  close();
  next_open_ = {};
}

WireResult Line::apply(const SerialSettings& serial) {
  WireResult applied = wire_.apply(serial);
  serial_ = serial;
  serial_applied_ = applied.has_value();
  std::erase_if(refusals_, [this](const auto& refusal) { return refusal.first == serial_; });
  if (!applied) refusals_.emplace_back(serial_, applied.error());
  return applied;
}

std::string Line::refusal_of(const SerialSettings& serial) const {
  const auto found = std::ranges::find(refusals_, serial, &decltype(refusals_)::value_type::first);
  return found == refusals_.end() ? "" : found->second;
}

Fault Line::lose(std::string cause) {
  close();
  if (lost_a_working_connection()) {
    next_open_ = {};
    hangs_up_after_reply_ = frames_at_last_reply_ == 1;
  }
  loss_ = std::move(cause);
  return {FaultKind::port_down, loss_};
}

void Line::drop_stray(ByteView bytes) {
  stray_bytes_ += bytes.size();
  if (stray_listener_) stray_listener_(bytes);
}

Attempt<bool> Line::read(Bytes& into, Instant deadline, Wire::Listen listen) {
  const size_t before = into.size();
  if (const WireResult result = wire_.read(into, deadline, listen); !result)
    return tl::unexpected(lose(result.error()));
  if (into.size() == before) return false;
  bytes_heard_ += into.size() - before;
  frames_at_last_reply_ = frames_sent_;
  last_byte_at_ = clock_.now();
  return true;
}

Attempt<void> Line::await_silence(const Endpoint& endpoint) {
  const Duration t35 = traits_of(endpoint.protocol).serial ? std::max(serial_.t35(), endpoint.serial.t35()) : 0s;
  const Duration silence = std::max(t35, endpoint.gap);
  const Instant give_up = clock_.now() + endpoint.timeout + endpoint.serial.character_time() * kLongestFrame;
  for (;;) {
    discarded_.clear();
    const auto heard = read(discarded_, last_byte_at_ + silence);
    if (!heard) return unsent(heard.error());
    drop_stray(discarded_);
    if (wire_.is_cut_off()) return unsent({FaultKind::port_down, std::string(kStoppingMessage)});
    if (!*heard) return {};
    if (clock_.now() >= give_up) {
      return unsent(
          {FaultKind::babble, "the line never falls silent; is a device stuck sending, or a second master on it?"});
    }
  }
}

Attempt<void> Line::drop_echo(ByteView frame, Instant deadline) {
  while (after_echo_.size() < frame.size() + kLongestFrame) {
    const auto heard = read(after_echo_, deadline);
    if (!heard) return tl::unexpected(heard.error());
    const auto echo = std::search(after_echo_.begin(), after_echo_.end(), frame.begin(), frame.end());
    if (echo != after_echo_.end()) {
      drop_stray(ByteView(after_echo_.begin(), echo));
      after_echo_.erase(after_echo_.begin(), echo + static_cast<ptrdiff_t>(frame.size()));
      return {};
    }
    if (!*heard || clock_.now() >= deadline) break;
  }
  const FaultKind kind = after_echo_.empty() ? FaultKind::timeout : FaultKind::corrupt;
  return tl::unexpected(Fault{kind, kMissingEcho});
}

/// A request that crosses the server's hang-up is lost, and a write could then not be repeated.
void Line::await_hang_up(Duration patience) {
  hangs_up_after_reply_ = false;
  discarded_.clear();
  for (const Instant deadline = clock_.now() + patience;
       clock_.now() < deadline && read(discarded_, deadline).value_or(false);) {
  }
  drop_stray(discarded_);
}

Attempt<void> Line::prepare(const Endpoint& endpoint) {
  if (!ensure_open()) return unsent({FaultKind::port_down, open_problem_.empty() ? loss_ : open_problem_});
  if (auto silent = await_silence(endpoint); !silent) return silent;
  if (serial_applied_ && serial_ == endpoint.serial) return {};
  if (const WireResult applied = apply(endpoint.serial); !applied)
    return unsent({FaultKind::port_down, applied.error()});
  return {};
}

Attempt<Instant> Line::send(const Endpoint& endpoint, ByteView frame) {
  drop_stray(after_echo_);
  after_echo_.clear();
  if (hangs_up_after_reply_ && open_ && frames_at_last_reply_ > 0) await_hang_up(endpoint.timeout);
  Attempt<void> ready = prepare(endpoint);
  if (!ready && lost_a_working_connection()) ready = prepare(endpoint);
  if (!ready) return tl::unexpected(ready.error());
  ++frames_sent_;
  if (const WireResult written = wire_.write(frame); !written) return tl::unexpected(lose(written.error()));

  // Reckoned, because tcdrain cannot be interrupted and USB adapters answer it early.
  const Duration sending = endpoint.serial.character_time() * static_cast<int>(frame.size());
  const Instant sent = last_byte_at_ = clock_.now() + (traits_of(endpoint.protocol).serial ? sending : 0s);
  if (echoes_) {
    if (const auto dropped = drop_echo(frame, sent + endpoint.timeout); !dropped)
      return tl::unexpected(dropped.error());
  }
  return sent;
}

Attempt<bool> Line::receive(Bytes& into, Instant deadline) {
  if (after_echo_.empty()) return read(into, deadline);
  into.insert(into.end(), after_echo_.begin(), after_echo_.end());
  after_echo_.clear();
  return true;
}

void Line::idle(Instant deadline) {
  discarded_.clear();
  const Instant until = open_ ? deadline : std::min(deadline, next_open_);
  if (read(discarded_, until, Wire::Listen::until_bytes_or_bell)) drop_stray(discarded_);
}

}  // namespace penstock
