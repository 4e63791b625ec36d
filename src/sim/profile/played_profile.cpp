#include "sim/profile/played_profile.h"

#include <fmt/core.h>

#include <cmath>

#include "sim/profile/access_rules.h"
#include "sim/profile/field_values.h"
#include "sim/profile/inventory.h"
#include "sim/profile/procedure_player.h"
#include "sim/profile/resting_state.h"
#include "sim/profile/sensing.h"

namespace penstock::sim {
namespace {

Link factory_link(const InstrumentModel& model) {
  const ProtocolSupport& factory = model.protocols.front();
  const auto named = std::ranges::find(protocol_names(), to_string(factory.protocol));
  const SerialSettings& serial = factory.serial;
  return {static_cast<Protocol>(named - protocol_names().begin()), model.address.value_or(1), serial.baud,
          fmt::format("{}{}{}", serial.data_bits, static_cast<char>(serial.parity), serial.stop_bits)};
}

class PlayedProfile : public Instrument {
 public:
  explicit PlayedProfile(std::shared_ptr<const InstrumentModel> model)
      : model_(std::move(model)),
        profile_(*model_->profile),
        steps_(sending_steps(profile_)),
        rules_(profile_),
        held_(factory_registers(profile_)),
        sensing_(*model_, held_, water),
        procedures_(profile_, held_) {
    link = factory_link(*model_);
    const WriteStep* trigger = start_trigger(profile_);
    if (trigger != nullptr && trigger->unless) held_.grant({{*trigger->unless, false}});
  }

  Response serve(const Request& request, Time now) override {
    if (request.bad_checksum) return no_answer();
    const Request meant = as_meant(request);
    const auto sends_it = [&meant](const WriteStep* step) { return is_sent_by(meant, *step); };
    if (const auto step = std::ranges::find_if(steps_, sends_it); step != steps_.end())
      return take_step(meant, **step, now);
    return request.is_write() ? take_setting(request) : give(request, now);
  }

  void advance(Time now) override {
    procedures_.advance(now);
    if (const InstrumentSteps* finished = procedures_.take_finished()) sensing_.apply(*finished);
    sensing_.advance(now);
  }

  void bind_settings(Options& options) override {
    procedures_.bind_settings(options);
    options.choice("unlisted", ignores_unlisted_, {"refused", "silent"});
    if (start_trigger(profile_) != nullptr) options.flag("started", sensing_.is_started);
  }

  Outcome<> poke(const Cells& cells) override {
    for (const auto& [cell, value] : cells) {
      const Location at{static_cast<penstock::Function>(cell.table), static_cast<uint16_t>(cell.address)};
      held_.store(at, {value});
      rules_.make_readable(at);
    }
    return {};
  }

  [[nodiscard]] Cells cells(Time /*now*/) const override { return shown().cells(); }
  [[nodiscard]] std::string mode() const override {
    if (procedures_.running() != nullptr) return procedures_.running()->info.name;
    return sensing_.is_started ? "measuring" : "not_started";
  }
  [[nodiscard]] std::vector<Protocol> protocols() const override {
    return {Protocol::modbus_rtu, Protocol::modbus_ascii, Protocol::modbus_tcp};
  }

 private:
  /// A step names the holding registers even where they are read with function 4.
  [[nodiscard]] Request as_meant(const Request& request) const {
    Request of_holding = request;
    of_holding.function = kReadHolding;
    const auto sends_it = [&of_holding](const WriteStep* step) { return is_sent_by(of_holding, *step); };
    const bool stands_in = profile_.reads_holding_as_input && request.function == kReadInput;
    return stands_in && std::ranges::any_of(steps_, sends_it) ? of_holding : request;
  }

  /// The registers that tell how it is reached are true to that, even where they cannot be written.
  [[nodiscard]] RegisterBank shown() const {
    RegisterBank bank = sensing_.shown(held_);
    for (const ProfileSetting& setting : profile_.settings) {
      const auto is = [&setting](ProfileSetting::Role role, std::string_view name) {
        return setting.role == role || (!setting.writable && setting.field.name == name);
      };
      if (is(ProfileSetting::Role::address, "address")) store_text(bank, setting.field, std::to_string(link.address));
      if (is(ProfileSetting::Role::baud_rate, "baud_rate") && !setting.field.labels.empty())
        store_text(bank, setting.field, std::to_string(link.baud));
    }
    return bank;
  }

  /// With the profile's own code for that, where it gives the specification's another meaning.
  [[nodiscard]] Response refusal(uint8_t code) const {
    if (ignores_unlisted_ && code != kIllegalValue) return no_answer();
    if (!profile_.exceptions.contains(code)) return refuse(code);
    for (const auto& [own, meaning] : profile_.exceptions) {
      if (meaning == standard_refusal(code)) return refuse(own);
    }
    return refuse(code);
  }

  Response give(const Request& request, Time now) {
    if (const uint8_t code = rules_.check_read(request); code != 0) return refusal(code);
    procedures_.note_read(place_of(request), now);
    return {shown().words(place_of(request))};
  }

  static void store(RegisterBank& bank, const Request& request) {
    Words values = request.values;
    if (request.function == kWriteCoil) values.front() = values.front() != 0 ? 1 : 0;
    bank.store(place_of(request), values);
  }

  Response take_step(const Request& request, const WriteStep& step, Time now) {
    const RegisterBank before = held_;
    if (request.is_write()) store(held_, request);
    if (step.unless) held_.grant({{*step.unless}});
    if (request.is_write()) follow_roles(request);
    if (move_ && move_->applied_by != nullptr && is_sent_by(request, *move_->applied_by)) make_move();
    sensing_.hear(request, held_, now);
    procedures_.hear(request, before, now);
    return {request.is_write() ? Words() : shown().words(place_of(request))};
  }

  Response take_setting(const Request& request) {
    if (const uint8_t code = rules_.check_write(request); code != 0) return refusal(code);
    RegisterBank after = held_;
    store(after, request);
    for (const ProfileSetting& setting : profile_.settings) {
      const Field& field = setting.field;
      if (is_written(setting, request) && after.all_hold(field.only_when) && !is_valid(after, field) &&
          (setting.role || after.raw(field) != held_.raw(field)))
        return refusal(kIllegalValue);
    }
    held_ = std::move(after);
    follow_roles(request);
    return {};
  }

  static bool is_written(const ProfileSetting& setting, const Request& request) {
    return setting.writable && setting.field.at.overlaps(place_of(request));
  }

  void follow_roles(const Request& request) {
    for (const ProfileSetting& setting : profile_.settings) {
      const Field& field = setting.field;
      if (!setting.role || !is_written(setting, request) || !is_valid(held_, field)) continue;
      if (!move_) move_ = Move{link};
      move_->applied_by = last_sent(setting.steps_after);
      if (setting.role == ProfileSetting::Role::address) {
        move_->to.address = static_cast<int>(std::lround(value_in(held_, field)));
      } else if (const auto rate = field.labels.find(held_.raw(field)); rate != field.labels.end()) {
        move_->to.baud = parse_integer(rate->second, 1, INT32_MAX).value_or(link.baud);
      }
    }
    if (move_ && move_->applied_by == nullptr) make_move();
  }

  void make_move() {
    link = move_->to;
    move_.reset();
  }

  /// A new address or baud rate, which holds once the setting's last step has come.
  struct Move {
    Link to;
    const WriteStep* applied_by = nullptr;
  };

  std::shared_ptr<const InstrumentModel> model_;
  const Profile& profile_;
  std::vector<const WriteStep*> steps_;
  AccessRules rules_;
  RegisterBank held_;
  Sensing sensing_;
  ProcedurePlayer procedures_;
  std::optional<Move> move_;
  bool ignores_unlisted_ = false;
};

}  // namespace

std::unique_ptr<Instrument> play_profile(std::shared_ptr<const InstrumentModel> model) {
  return std::make_unique<PlayedProfile>(std::move(model));
}

}  // namespace penstock::sim
