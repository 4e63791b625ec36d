// A wire with a bus's manners: silence before each frame, our own echo dropped, and reopening after a loss.
#pragma once

#include <functional>
#include <optional>

#include "line/wire.h"
#include "model/exchange.h"

namespace penstock {

inline constexpr const char* kMissingEcho =
    "the request did not come back; if the adapter has no echo, remove echo: true";

class Line {
 public:
  /// `serial` is what the port is set to until the first frame asks for something else.
  Line(Wire& wire, const Clock& clock, bool echoes, const SerialSettings& serial)
      : wire_(wire), clock_(clock), echoes_(echoes), serial_(serial) {}

  /// Opens the wire if it is closed. Unless something was heard the last time, it tries no more than twice a second.
  bool ensure_open();
  void close();
  /// Closes it, to be opened again without a pause.
  void renew();
  /// Why the last attempt to open failed. Empty once one succeeds.
  [[nodiscard]] const std::string& open_problem() const { return open_problem_; }
  [[nodiscard]] uint64_t opens() const { return opens_; }
  /// Why the open port does not take this setting. Empty if it does, or was not asked.
  [[nodiscard]] std::string refusal_of(const SerialSettings& serial) const;
  [[nodiscard]] bool has_refusals() const { return !refusals_.empty(); }
  [[nodiscard]] bool is_connection() const { return wire_.is_connection(); }
  /// The connection that was last lost had carried a reply, so the server is there.
  [[nodiscard]] bool lost_a_working_connection() const {
    return !open_ && is_connection() && frames_at_last_reply_ > 0;
  }

  /// Waits for silence, sends, and gives the instant at which the last byte has left.
  Attempt<Instant> send(const Endpoint& endpoint, ByteView frame);
  /// Appends what arrives next. False when nothing came by `deadline`.
  Attempt<bool> receive(Bytes& into, Instant deadline);
  /// Between exchanges: watches for noise and for the loss of the port, until `deadline` or the bell.
  void idle(Instant deadline);

  [[nodiscard]] Instant now() const { return clock_.now(); }
  [[nodiscard]] bool echoes() const { return echoes_; }
  [[nodiscard]] Instant last_byte_at() const { return last_byte_at_; }
  [[nodiscard]] uint64_t bytes_heard() const { return bytes_heard_; }
  [[nodiscard]] uint64_t stray_bytes() const { return stray_bytes_; }
  void count_stray(size_t bytes) { stray_bytes_ += bytes; }
  /// `listener` is given the bytes that come between exchanges, which no receive() returns.
  void set_stray_listener(std::function<void(ByteView)> listener) { stray_listener_ = std::move(listener); }

 private:
  Attempt<bool> read(Bytes& into, Instant deadline, Wire::Listen listen = Wire::Listen::until_bytes);
  Attempt<void> await_silence(const Endpoint& endpoint);
  Attempt<void> prepare(const Endpoint& endpoint);
  void await_hang_up(Duration patience);
  WireResult apply(const SerialSettings& serial);
  Attempt<void> drop_echo(ByteView frame, Instant deadline);
  void drop_stray(ByteView bytes);
  Fault lose(std::string cause);

  Wire& wire_;
  const Clock& clock_;
  bool echoes_;
  SerialSettings serial_;
  bool serial_applied_ = false;
  bool open_ = false;
  Instant next_open_{};
  std::string open_problem_;
  std::string loss_;
  uint64_t opens_ = 0;
  std::vector<std::pair<SerialSettings, std::string>> refusals_;
  /// Both on this connection.
  uint64_t frames_sent_ = 0;
  uint64_t frames_at_last_reply_ = 0;
  bool hangs_up_after_reply_ = false;
  uint64_t bytes_heard_ = 0;
  Instant last_byte_at_{};
  /// What came in the same lump as the echo, behind it.
  Bytes after_echo_;
  Bytes discarded_;
  uint64_t stray_bytes_ = 0;
  std::function<void(ByteView)> stray_listener_;
};

}  // namespace penstock
