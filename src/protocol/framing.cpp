#include "protocol/framing.h"

namespace penstock {

Search find_answer(Framing& framing, ByteView bytes, int address, const Request& request, bool complete) {
  Search search;
  while (search.offset < bytes.size()) {
    Frame frame = framing.decode(bytes.subspan(search.offset), address, request);
    switch (frame.kind) {
      case Frame::Kind::answer:
        search.answer = std::move(frame.outcome);
        search.length = frame.length;
        return search;
      case Frame::Kind::foreign:
        search.foreign_bytes += frame.length;
        search.offset += frame.length;
        continue;
      case Frame::Kind::partial:
        search.partial = true;
        if (!complete) return search;
        break;
      case Frame::Kind::partial_foreign: search.doubtful = !complete; break;
      case Frame::Kind::damaged: search.damaged = true; break;
      case Frame::Kind::noise: break;
    }
    ++search.offset;
  }
  return search;
}

}  // namespace penstock
