// One instrument's end of a protocol.
#pragma once

#include <memory>
#include <optional>
#include <random>

#include "sim/basics/basics.h"

namespace penstock::sim {

struct OwnAddresses {
  int own = 0;
  std::optional<int> general;
};

class Framing {
 public:
  virtual ~Framing() = default;
  /// Takes bytes as they arrive, and gives the requests for this instrument that they complete.
  virtual std::vector<Request> hear(const Bytes& bytes, OwnAddresses addresses, Time now) = 0;
  [[nodiscard]] virtual Bytes reply(const Request& request, const Response& response) const = 0;
  /// Damages a reply in a way that its receiver is able to notice.
  virtual void corrupt(Bytes& frame, std::mt19937& random) const;
};

std::unique_ptr<Framing> make_framing(Protocol protocol);

}  // namespace penstock::sim
