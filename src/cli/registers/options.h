// What `penstock registers` is told, besides which registers.
#pragma once

#include "model/command.h"
#include "model/endpoint.h"

namespace penstock::cli {

struct RegistersOptions {
  /// A device's name; or with `address` a path or host:port.
  std::string place;
  bool json = false;
  Signature signature;
  std::optional<Duration> timeout;

  /// The rest is for a path.
  std::optional<int> address;
  std::optional<Protocol> protocol;
  std::optional<int> baud;
  /// Its baud rate means nothing.
  std::optional<SerialSettings> format;
  bool echo = false;
  bool service = false;
  bool write_multiple = false;
  bool despite_jenco = false;
};

}  // namespace penstock::cli
