#pragma once

#include "protocol/framing.h"

namespace penstock {

/// Shinko's own protocol. It reads or writes one item, as functions 03 and 06 with a count of one would.
class ShinkoFraming final : public Framing {
 public:
  Bytes encode(int address, const Request& request) override;
  Frame decode(ByteView bytes, int address, const Request& request) override;
};

}  // namespace penstock
