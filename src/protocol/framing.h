// The exchange of every protocol that sends one frame and gets one back, which it finds among noise and echoes.
#pragma once

#include <optional>

#include "protocol/exchanger.h"

namespace penstock {

/// What lies at the start of some received bytes.
struct Frame {
  enum class Kind {
    noise,
    /// Could become another exchange's frame.
    partial_foreign,
    /// A sound frame, but not the answer to this request.
    foreign,
    /// Could become the answer.
    partial,
    /// Looks like the answer, and fails its check.
    damaged,
    answer,
  };
  Kind kind = Kind::noise;
  /// For `foreign` and `answer`.
  size_t length = 0;
  Outcome outcome;

  /// A sound frame: the answer, or foreign when it has no outcome for this request.
  static Frame sound(size_t length, std::optional<Outcome> outcome) {
    if (!outcome) return {Kind::foreign, length};
    return {Kind::answer, length, *std::move(outcome)};
  }
};

inline constexpr std::string_view kCheckAddress = "; check the address, or raise timeout if that is a slow neighbour's";

/// "the reply has address 5, where 1 was expected"
std::string describe_mismatch(std::string_view what, size_t found, size_t expected);

/// How one protocol puts a request into bytes, and knows its answer.
class Framing : public Exchanger {
 public:
  Outcome exchange(Transceiver& transceiver, const Endpoint& endpoint, const Request& request) final;

  /// Empty for a request that is too long.
  virtual Bytes encode(int address, const Request& request) = 0;
  /// `bytes` is not empty, and the request is the one last encoded.
  virtual Frame decode(ByteView bytes, int address, const Request& request) = 0;
  [[nodiscard]] virtual size_t reply_bytes(const Request& request) const = 0;
  /// Whether its answer is its very bytes.
  [[nodiscard]] virtual bool is_mirrored(const Request& request) const = 0;
  /// Why the request must not be sent. Empty if it may.
  [[nodiscard]] virtual std::string objection(int /*address*/, const Request& /*request*/) const { return {}; }
  /// For bytes with no answer in them: what does not match, if they are a whole frame. Else empty.
  virtual std::string mismatch(ByteView /*bytes*/, int /*address*/, const Request& /*request*/) { return {}; }

 private:
  Outcome await_answer(Transceiver& transceiver, const Endpoint& endpoint, const Request& request, const Bytes& frame);
};

}  // namespace penstock
