#include "control/instrument/placement.h"

#include <spdlog/spdlog.h>

namespace penstock {

Placement::Placement(const DeviceConfig& config, Reporter& reporter, DeviceMemory& memory, Corrections& corrections,
                     AddressTaken is_taken)
    : config_(config), reporter_(reporter), memory_(memory), corrections_(corrections), is_taken_(std::move(is_taken)) {
  if (!memory_.relocation) return;
  const Relocation& moved = *memory_.relocation;
  const bool clashes = is_taken_(moved.current.address) || (moved.alternative && is_taken_(moved.alternative->address));
  if (moved.mapped != mapped() || clashes) {
    memory_.relocation.reset();
    reporter_.remember(memory_);
    return;
  }
  endpoint_.address = moved.current.address;
  endpoint_.serial.baud = moved.current.baud;
  spdlog::warn("{}: a command moved it to address {} at {} baud; put that in the bus map", config_.name,
               endpoint_.address, endpoint_.serial.baud);
}

void Placement::go_to(const BusPosition& position) {
  endpoint_.address = position.address;
  endpoint_.serial.baud = position.baud;
  corrections_.follow_to(position.address);
}

void Placement::begin_move(const BusPosition& to) {
  before_move_ = std::exchange(memory_.relocation, Relocation{mapped(), position(), to});
}

void Placement::complete_move(const BusPosition& to) {
  memory_.relocation = Relocation{mapped(), to, {}};
  go_to(to);
  reporter_.remember(memory_);
  spdlog::warn("{}: now at address {} and {} baud; put that in the bus map", config_.name, to.address, to.baud);
}

void Placement::call_off_move() {
  memory_.relocation = before_move_;
  reporter_.remember(memory_);
}

void Placement::look_elsewhere() {
  auto& relocation = memory_.relocation;
  if (!relocation || !relocation->alternative) return;
  std::swap(relocation->current, *relocation->alternative);
  go_to(relocation->current);
  tried_alternative_ = !tried_alternative_;
}

void Placement::found() {
  if (!std::exchange(tried_alternative_, false) || !memory_.relocation) return;
  memory_.relocation->alternative.reset();
  reporter_.remember(memory_);
}

}  // namespace penstock
