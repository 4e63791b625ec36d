// The parts of the profile loader.
#pragma once

#include "config/profile/profile.h"
#include "config/yaml/item.h"
#include "config/yaml/values.h"
#include "model/text.h"

namespace penstock {

/// What a profile says once, for all its fields.
struct FieldDefaults {
  ReadRules rules;
  bool low_word_first = false;
  bool low_byte_first = false;
  std::optional<Function> register_write;
  std::optional<Function> coil_write;
};

/// `keys`, and those that say where something lies.
yaml::Keys with_location(yaml::Keys keys);
/// The address that `item`, the value of a location's key, gives.
Location read_address(const yaml::Item& item, std::string_view table_key);
/// Checks that one request can read it.
Location read_location(const yaml::Item& item, int count, const ReadRules& rules);
/// `item` may also have `further_keys`. With "changes" among them, the values may be left out.
Match read_match(const yaml::Item& item, const ReadRules& rules, yaml::Keys further_keys = {});
/// `item` may also have `further_keys`.
Field read_field(const yaml::Item& item, const FieldDefaults& defaults, yaml::Keys further_keys);
void read_byte_order(const yaml::Item& item, bool& low_word_first, bool& low_byte_first);
std::optional<Function> read_write_function(const yaml::Item& item);
/// The function that writes `at`: the one in `chosen`, else the profile's, else the simplest.
Function write_function_for(const yaml::Item& chosen, const Location& at, const FieldDefaults& defaults);
std::optional<Permission> read_write_level(const yaml::Item& item);
/// `catalog` already has the points and settings.
Procedure read_procedure(const yaml::Item& item, const Catalog& catalog, const FieldDefaults& defaults);
/// `point` is one of `catalog`'s. Both that and `profile` are otherwise complete.
void read_sensor_keys(const yaml::Item& item, PointInfo& point, const Catalog& catalog, const Profile& profile);

/// The point or setting that `item` names, which must be a number. Null when it names none.
template <class Infos>
const typename Infos::value_type* read_number_reference(const yaml::Item& item, const Infos& infos,
                                                        std::string_view what) {
  const auto name = item.text();
  const auto index = name ? look_up(item, *name, names_of(infos), "this profile", what) : std::nullopt;
  if (!index) return nullptr;
  if (infos[*index].kind != ValueKind::number) item.forbid(quote(*name) + " is not a number; name one that is");
  return &infos[*index];
}

}  // namespace penstock
