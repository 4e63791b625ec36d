// A kind of instrument that a bus map can name.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "model/catalog.h"
#include "model/endpoint.h"

namespace penstock {

struct Profile;

struct ProtocolSupport {
  Protocol protocol = Protocol::modbus_rtu;
  /// The factory setting.
  SerialSettings serial;
  /// Broadcast addresses lie outside these.
  int lowest_address = 1;
  int highest_address = 247;
};

struct InstrumentModel {
  std::string name;
  std::string description;
  /// The factory protocol comes first.
  std::vector<ProtocolSupport> protocols;
  /// The baud rates that it can be set to. Empty when not known.
  std::vector<int> baud_rates;
  /// Everything that it can offer, however it is set.
  Catalog catalog;
  /// Null for a model with a driver of its own.
  std::shared_ptr<const Profile> profile;
  /// The profile's text, by which a reload tells whether it changed.
  std::string source;
  /// About its file, as in BusMap::warnings.
  std::vector<std::string> warnings;
};

using ModelList = std::vector<std::shared_ptr<const InstrumentModel>>;

}  // namespace penstock
