#include "sim/profile/resting_state.h"

#include <cmath>

#include "sim/profile/field_values.h"
#include "sim/profile/inventory.h"
#include "sim/profile/plausible.h"

namespace penstock::sim {
namespace {

void wish_all(std::vector<Wish>& wishes, const std::vector<Match>& all) {
  for (const Match& match : all) wishes.push_back({match});
}

void wish_ready_to_begin(std::vector<Wish>& wishes, const InstrumentSteps& procedure) {
  for (const Step& step : procedure.steps) {
    if (std::holds_alternative<WriteStep>(step.action)) return;
    if (const auto* require = std::get_if<RequireStep>(&step.action)) wishes.push_back({require->holds});
    if (const auto* await = std::get_if<AwaitStep>(&step.action)) {
      wishes.push_back({await->until});
      for (const Failure& failed : await->failures) wishes.push_back({failed.when, false});
    }
  }
}

void store_plausible(RegisterBank& bank, const Field& field) {
  if (field.is_text()) {
    std::string text = field.encoding == Encoding::string ? "SIM00001" : "1.02";
    if (field.encoding == Encoding::hex) text = "12345678";
    while (!store_text(bank, field, text) && !text.empty()) text.pop_back();
  } else if (!field.labels.empty()) {
    bank.store_raw(field, field.labels.begin()->first);
  } else if (field.encoding == Encoding::flag) {
    bank.store_raw(field, 0);
  } else {
    // With no range to go by, the register's size has to do.
    constexpr int kMostHalvings = 40;
    double value = plausible_value(field);
    for (int tries = 0; tries < kMostHalvings && !can_hold(bank, field, value * 1.1); ++tries) {
      if (field.range.contains(value / 2)) value /= 2;
    }
    store_value(bank, field, value);
  }
}

/// The code of the unit that is nearest to the published one.
void choose_unit(RegisterBank& bank, const Field& field) {
  double nearest = HUGE_VAL;
  for (const auto& [code, unit] : field.unit_codes) {
    const double distance = std::abs(unit.exponent + std::log10(unit.factor)) + (unit.converts() ? 1 : 0);
    if (unit.published != field.unit.published || distance >= nearest) continue;
    nearest = distance;
    bank.store_raw(*field.unit_code, code);
  }
}

void store_places(RegisterBank& bank, const Field& field, int places) {
  if (field.decimals) store_value(bank, Field{*field.decimals}, places);
  if (field.exponent && !field.decimals && !field.fraction) store_value(bank, Field{*field.exponent}, -places);
}

/// As many decimals as leave room for every field that shares them.
void choose_scales(RegisterBank& bank, const std::vector<const Field*>& fields) {
  constexpr int kMostPlaces = 2;
  constexpr double kHeadroom = 4;
  for (auto field = fields.rbegin(); field != fields.rend(); ++field) {
    choose_unit(bank, **field);
    store_places(bank, **field, kMostPlaces);
  }
  for (const Field* field : fields) {
    const double largest = field->range.max.value_or(plausible_value(*field) * kHeadroom);
    for (int places = kMostPlaces - 1; places >= 0 && !can_hold(bank, *field, largest); --places)
      store_places(bank, *field, places);
  }
}

void satisfy(RegisterBank& bank, const Clue& clue) {
  if (!clue.one_of.empty()) {
    store_text(bank, clue.field, clue.one_of.front());
  } else if (!clue.beginning.empty()) {
    if (!store_text(bank, clue.field, clue.beginning + "0001")) store_text(bank, clue.field, clue.beginning);
  } else if (!is_valid(bank, clue.field)) {
    store_plausible(bank, clue.field);
  }
}

}  // namespace

std::vector<Wish> resting_wishes(const Profile& profile) {
  std::vector<Wish> wishes;
  for (const ProfilePoint& point : profile.points) wish_all(wishes, point.field.only_when);
  for (const ProfileCondition& condition : profile.conditions) wishes.push_back({condition.when, false});
  for (const InstrumentSteps* procedure : instrument_procedures(profile)) wish_ready_to_begin(wishes, *procedure);
  return wishes;
}

RegisterBank factory_registers(const Profile& profile) {
  RegisterBank bank(profile.reads_holding_as_input);
  const std::vector<const Field*> fields = readable_fields(profile);
  std::vector<Wish> wishes = resting_wishes(profile);
  for (const Field* field : fields) wish_all(wishes, field->only_when);

  // Settings may be the very registers that give a scale or make a point apply, so those come after them.
  for (const ProfileSetting& setting : profile.settings) store_plausible(bank, setting.field);
  for (const Field& field : profile.identity) store_plausible(bank, field);
  if (profile.start && profile.start->wait_from) store_plausible(bank, *profile.start->wait_from);
  for (const ProfilePoint& point : profile.points) store_plausible(bank, point.field);
  choose_scales(bank, fields);
  for (const Clue& clue : profile.clues) satisfy(bank, clue);
  bank.grant(wishes);

  for (auto field = fields.rbegin(); field != fields.rend(); ++field) {
    const bool has_scale = !(*field)->scale_bits().empty();
    if (!(*field)->name.empty() && bank.all_hold((*field)->only_when) && (has_scale || !(*field)->only_when.empty()))
      store_plausible(bank, **field);
  }
  for (const auto& [lower, upper] : profile.ordered_settings) {
    const Field& field = profile.settings[lower].field;
    const double above = value_in(bank, profile.settings[upper].field);
    store_value(bank, field, std::max(above - std::abs(above) / 10 - 1, field.range.min.value_or(-HUGE_VAL)));
  }
  for (const Clue& clue : profile.clues) satisfy(bank, clue);
  bank.grant(wishes);
  return bank;
}

bool may_move(const Profile& profile, const Field& point) {
  std::vector<Bits> taken;
  std::vector<Match> tested = tested_matches(profile);
  for (const Field* field : readable_fields(profile)) {
    for (const Bits& bits : field->scale_bits()) taken.push_back(bits);
    tested.insert(tested.end(), field->only_when.begin(), field->only_when.end());
  }
  for (const Match& match : tested) {
    if (!match.between) taken.push_back(match.bits());
  }
  for (const ProfileSetting& setting : profile.settings) {
    if (setting.writable && !setting.is_write_only) taken.push_back(setting.field.pieces().front());
  }
  for (const Clue& clue : profile.clues) {
    if (!clue.one_of.empty()) taken.push_back(clue.field.pieces().front());
  }
  const Bits own = point.pieces().front();
  return point.kind() == ValueKind::number &&
         std::ranges::none_of(taken, [&own](const Bits& bits) { return bits.overlaps(own); });
}

}  // namespace penstock::sim
