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
  int highest_address = kHighestModbusAddress;
};

struct InstrumentModel {
  std::string name;
  std::string description;
  /// The factory protocol comes first.
  std::vector<ProtocolSupport> protocols;
  /// The baud rates that it can be set to. Empty when not known.
  std::vector<int> baud_rates;
  /// Its factory address, and what it needs unless the bus map says otherwise.
  std::optional<int> address;
  std::optional<Duration> timeout;
  std::optional<Duration> gap;
  /// Where its facts are from, how sure they are, and what was assumed.
  std::vector<std::string> sources;
  std::string evidence;
  std::vector<std::string> notes;
  /// Everything that it can offer, however it is set.
  Catalog catalog;
  /// Null for a model with a driver of its own.
  std::shared_ptr<const Profile> profile;
  /// The profile's text, by which a reload tells whether it changed.
  std::string source;
  /// The model that it extends. May be null.
  std::shared_ptr<const InstrumentModel> base;
  /// Where a bus map's `points` have changed the catalog: the model for its driver. Else null.
  std::shared_ptr<const InstrumentModel> without_site_points;
  /// About its file, as in BusMap::warnings.
  std::vector<std::string> warnings;

  [[nodiscard]] bool is_same_as(const InstrumentModel& other) const {
    return name == other.name && source == other.source &&
           (base && other.base ? base->is_same_as(*other.base) : !base && !other.base);
  }
};

using ModelList = std::vector<std::shared_ptr<const InstrumentModel>>;

}  // namespace penstock
