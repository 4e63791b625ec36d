#pragma once

#include <optional>

#include "line/wire.h"
#include "model/exchange.h"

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

/// How one protocol puts a request into bytes, and knows its answer.
class Framing {
 public:
  virtual ~Framing() = default;
  virtual Bytes encode(int address, const Request& request) = 0;
  /// `bytes` is not empty, and the request is the one last encoded.
  virtual Frame decode(ByteView bytes, int address, const Request& request) = 0;
};

struct Search {
  std::optional<Outcome> answer;
  size_t offset = 0;
  size_t length = 0;
  /// The answer may be a part of another frame that is still arriving.
  bool doubtful = false;
  /// An answer seems to be on its way.
  bool partial = false;
  bool damaged = false;
  size_t foreign_bytes = 0;
};

/// Looks for the answer among noise and other frames. With `complete`, no more bytes will come.
Search find_answer(Framing& framing, ByteView bytes, int address, const Request& request, bool complete);

}  // namespace penstock
