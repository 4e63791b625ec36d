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
  bool keeps_units = false;
  std::optional<Function> register_write;
  std::optional<Function> coil_write;
};

/// Empty, with an error, if it is longer than a profile's lists may be.
std::vector<yaml::Item> bounded_list(const yaml::Item& item);
inline constexpr size_t kMostEntries = 2000;
inline constexpr int kMostWrittenRegisters = 123;

/// `keys`, and those that say where something lies.
yaml::Keys with_location(yaml::Keys keys);
/// Checks that one request can read it.
Location read_location(const yaml::Item& item, int count, const ReadRules& rules);
Location read_location_at(const yaml::Item& place, std::string_view table_key, int count, const ReadRules& rules);
/// `reads`.
ReadRules read_read_rules(const yaml::Item& item);

/// `keys`, and those that say how something is coded.
yaml::Keys with_coding(yaml::Keys keys);
/// Its address is left as it is.
void read_coding(const yaml::Item& item, const FieldDefaults& defaults, std::string_view usual_type, Layout& layout);
Layout read_layout(const yaml::Item& item, const FieldDefaults& defaults, std::string_view usual_type = "uint16");
/// The raw bits that a number as written stands for. -32768 and 0x8000 are the same int16.
std::optional<uint64_t> raw_bits_of(std::string_view text, const Layout& layout);

/// `item` may also have `further_keys`. With "changes" among them, the values may be left out.
Match read_match(const yaml::Item& item, const FieldDefaults& defaults, yaml::Keys further_keys = {});
std::vector<Match> read_matches(const yaml::Item& list, const FieldDefaults& defaults);
/// `item` may also have `further_keys`.
Field read_field(const yaml::Item& item, const FieldDefaults& defaults, yaml::Keys further_keys);
Field read_unnamed_field(const yaml::Item& item, const FieldDefaults& defaults, yaml::Keys further_keys);
void read_byte_order(const yaml::Item& item, bool& low_word_first, bool& low_byte_first);
std::optional<Function> read_write_function(const yaml::Item& item);
/// The function that writes `at`: the one in `chosen`, else the profile's, else the simplest.
Function write_function_for(const yaml::Item& chosen, const Location& at, const FieldDefaults& defaults);
std::optional<Permission> read_write_level(const yaml::Item& item);
/// `item` is a `write` or a `read`. `procedure` is null outside one.
WriteStep read_write_step(const yaml::Item& item, const FieldDefaults& defaults, const ProcedureInfo* procedure);
PauseStep read_pause(const yaml::Item& item);
std::vector<PlainStep> read_plain_steps(const yaml::Item& list, const FieldDefaults& defaults);
ProfileStart read_start(const yaml::Item& item, const FieldDefaults& defaults);
/// Those that the profile's steps name.
std::vector<std::string> secrets_of(const Profile& profile);
/// Those of its secret settings, and those to which its steps write a secret.
std::vector<Location> secret_registers_of(const Profile& profile);
/// `part` is one of the step's own.
Location registers_of_part(const WriteStep& step, const WritePart& part);
/// Adds it to both. `root` has the steps that go around every `set`.
void read_setting(const yaml::Item& item, const yaml::Item& root, Field field, const FieldDefaults& defaults,
                  Catalog& catalog, Profile& profile);
/// `stays_above`, once all settings are there.
void read_order_of_settings(const yaml::Item& item, const Catalog& catalog, Profile& profile);
Example read_example(const yaml::Item& item);
Clue read_clue(const yaml::Item& item, const FieldDefaults& defaults);
/// `catalog` already has the points and settings.
Procedure read_procedure(const yaml::Item& item, const Catalog& catalog, const FieldDefaults& defaults);
/// `point` is one of `catalog`'s. Both that and `profile` are otherwise complete.
void read_sensor_keys(const yaml::Item& item, PointInfo& point, const Catalog& catalog, const Profile& profile);

template <class Items>
void require_new_name(const yaml::Item& item, const Items& items, const std::string& name) {
  if (!name.empty() && find_named(items, name) != nullptr)
    item["name"].forbid(quote(name) + " is taken already; choose another");
}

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
