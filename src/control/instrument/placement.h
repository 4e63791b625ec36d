// Where on its port an instrument answers: at the map's address and baud rate, unless a command has moved it.
#pragma once

#include <functional>

#include "control/corrections/corrections.h"

namespace penstock {

/// Whether another device on the port has this address.
using AddressTaken = std::function<bool(int address)>;

class Placement {
 public:
  /// `corrections` follow the instrument when it moves.
  Placement(const DeviceConfig& config, Reporter& reporter, DeviceMemory& memory, Corrections& corrections,
            AddressTaken is_taken);

  [[nodiscard]] const Endpoint& endpoint() const { return endpoint_; }
  [[nodiscard]] BusPosition position() const { return {endpoint_.address, endpoint_.serial.baud}; }
  [[nodiscard]] Facts site() const { return site_of(config_, endpoint_.address); }
  [[nodiscard]] bool is_taken(int address) const { return is_taken_(address); }

  /// From now on it is looked for in both places. The caller stores the memory before it writes.
  void begin_move(const BusPosition& to);
  void complete_move(const BusPosition& to);
  void call_off_move();

  /// After a failed poll: tries the other place, if a move has left two.
  void look_elsewhere();
  /// After a good poll.
  void found();

 private:
  [[nodiscard]] BusPosition mapped() const { return {config_.endpoint.address, config_.endpoint.serial.baud}; }
  void go_to(const BusPosition& position);

  const DeviceConfig& config_;
  Reporter& reporter_;
  DeviceMemory& memory_;
  Corrections& corrections_;
  AddressTaken is_taken_;
  Endpoint endpoint_ = config_.endpoint;
  std::optional<Relocation> before_move_;
  bool tried_alternative_ = false;
};

}  // namespace penstock
