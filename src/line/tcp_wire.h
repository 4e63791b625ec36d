// A wire that is a TCP connection.
#pragma once

#include <future>

#include "line/descriptor_wire.h"

struct addrinfo;

namespace penstock {

class TcpWire final : public DescriptorWire {
 public:
  using DescriptorWire::DescriptorWire;

  WireResult open() override;
  /// A serial device server has its own settings.
  WireResult apply(const SerialSettings& /*serial*/) override { return {}; }
  [[nodiscard]] bool is_connection() const override { return true; }

 private:
  using Addresses = tl::expected<std::shared_ptr<addrinfo>, std::string>;
  Addresses resolve();
  WireResult connect(const addrinfo& address);

  /// Kept from one attempt to the next, so a slow name server costs one thread.
  std::future<Addresses> lookup_;
};

}  // namespace penstock
