// What a serial device and a socket have in common once they are open.
#pragma once

#include "line/wire.h"

namespace penstock {

class DescriptorWire : public Wire {
 public:
  DescriptorWire(LineSettings settings, Waiter& waiter) : settings_(std::move(settings)), waiter_(waiter) {}

  void close() override { fd_ = {}; }
  WireResult write(ByteView bytes) override;
  WireResult read(Bytes& into, Instant deadline, Listen listen) override;
  [[nodiscard]] bool is_cut_off() const override { return waiter_.is_cut_off(); }

 protected:
  LineSettings settings_;
  Waiter& waiter_;
  FileDescriptor fd_;

 private:
  [[nodiscard]] tl::unexpected<std::string> lost(const std::string& cause) const;
};

}  // namespace penstock
