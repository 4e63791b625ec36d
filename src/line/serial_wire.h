// A wire that is a local serial port.
#pragma once

#include "line/descriptor_wire.h"

namespace penstock {

class SerialWire final : public DescriptorWire {
 public:
  using DescriptorWire::DescriptorWire;

  ~SerialWire() override { SerialWire::close(); }

  WireResult open() override;
  void close() override;
  WireResult apply(const SerialSettings& serial) override;

 private:
  bool pseudo_terminal_ = false;
};

}  // namespace penstock
