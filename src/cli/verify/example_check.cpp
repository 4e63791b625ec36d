#include "cli/verify/example_check.h"

#include <fmt/format.h>

#include "cli/verify/printed_frame.h"
#include "cli/verify/register_bank.h"
#include "control/procedures/arguments.h"
#include "drivers/interface/step_request.h"
#include "drivers/models.h"
#include "drivers/profile/field_reader.h"
#include "model/text.h"
#include "protocol/modbus_library.h"
#include "protocol/modbus_pdu.h"

namespace penstock::cli {
namespace {

/// To as many places as `written` has.
bool agrees_with_text(const Value& value, const std::string& written) {
  const auto number = as_number(value);
  const Value expected = number_if_spelt(written);
  if (std::holds_alternative<bool>(value)) return in_kind_of({.kind = ValueKind::boolean}, written) == value;
  if (!number || !as_number(expected)) return !is_null(value) && to_text(value) == written;
  if (!std::holds_alternative<double>(value) && !std::holds_alternative<double>(expected)) return value == expected;
  const size_t point = written.find('.');
  const bool is_plain = written.find_first_of("eE") == std::string::npos;
  const int places = !is_plain                    ? to_decimal(*as_number(expected)).places
                     : point == std::string::npos ? 0
                                                  : static_cast<int>(written.size() - point - 1);
  return round_decimal(*number, places) == as_number(expected);
}

class ExampleCheck {
 public:
  ExampleCheck(const std::shared_ptr<const InstrumentModel>& model, const Example& example)
      : model_(model), profile_(*model->profile), example_(example) {}

  std::vector<std::string> run() && {
    for (const auto& [at, words] : example_.registers) bank_.put(at, words);
    if (!example_.request.empty() && !take_frames()) return std::move(problems_);
    for (const auto& [name, meant] : example_.means) check_meaning(name, meant);
    if (!example_.run.empty()) {
      check_step();
    } else if (request_ && request_->is_write()) {
      check_set();
    } else if (request_ && example_.means.empty() && !reads_any_of(location_of(*request_))) {
      problems_.push_back(fmt::format("the profile has nothing in what this asks for: {}", to_string(*request_)));
    }
    return std::move(problems_);
  }

 private:
  bool fail(std::string problem) {
    problems_.push_back(std::move(problem));
    return false;
  }

  bool take_frames() {
    const auto body = body_of_printed(example_.request);
    const auto request = body.and_then(request_in);
    if (!request) return fail("the request: " + request.error());
    address_ = body->front();
    request_ = *request;
    request_->is_odd |= !example_.run.empty() && !request->is_write();
    if (request->is_write()) bank_.put(location_of(*request), request->words);
    if (example_.reply.empty()) return true;
    const auto reply = body_of_printed(example_.reply);
    if (!reply) return fail("the reply: " + reply.error());
    // Some instruments answer a read of these from their own address.
    const int sender = address_ == 0 || address_ == kHighestUnit ? reply->front() : address_;
    const auto outcome = modbus_outcome(*reply, sender, *request_);
    if (!outcome) return fail("the reply is not this request's: " + modbus_mismatch(*reply, sender, *request_));
    if (!*outcome) return fail("the reply: " + outcome->error().detail);
    if (!request->is_write()) bank_.put(location_of(*request), **outcome);
    if (request->function == Function::read_input && profile_.reads_holding_as_input)
      bank_.put({Function::read_holding, request->start}, **outcome);
    return true;
  }

  [[nodiscard]] bool reads_any_of(const Location& at) const {
    const auto is_hit = [&at](const ReadPlan::Block& block) { return block.at.overlaps(at); };
    const auto is_step_at = [&at](const Step& step) {
      const auto* waiting = std::get_if<AwaitStep>(&step.action);
      const auto* needed = std::get_if<RequireStep>(&step.action);
      return (waiting != nullptr && waiting->until.at().overlaps(at)) ||
             (needed != nullptr && needed->holds.at().overlaps(at));
    };
    for (const Procedure& procedure : profile_.procedures) {
      const auto* body = std::get_if<InstrumentSteps>(&procedure.body);
      if (body != nullptr && std::ranges::any_of(body->steps, is_step_at)) return true;
    }
    return std::ranges::any_of(std::array{&profile_.poll_plan, &profile_.settings_plan, &profile_.identity_plan},
                               [&is_hit](const ReadPlan* plan) { return std::ranges::any_of(plan->blocks, is_hit); });
  }

  /// Empty where the example does not tell.
  std::optional<bool> is_on(const ProfileCondition& condition) {
    std::vector<Match> all = condition.only_when;
    all.push_back(condition.when);
    if (!std::ranges::all_of(all, [this](const Match& match) { return bank_.has(match.at()); })) return std::nullopt;
    return std::ranges::all_of(
        all, [this](const Match& match) { return matches(match, *bank_.run(read_state(bank_.channel, match))); });
  }

  tl::expected<Sample, std::string> sample_of(const Field& field) {
    for (const Bits& bits : field.all_bits()) {
      if (!bank_.has(bits.at))
        return tl::unexpected(
            fmt::format("it takes more than the example tells ({}); check the address, or give that under registers",
                        to_string(bits.at.read())));
    }
    return *bank_.run(read_one_field(bank_.channel, field, {}));
  }

  tl::expected<Sample, std::string> sample_named(const std::string& name) {
    const Catalog& catalog = model_->catalog;
    const auto setting = index_of_named(catalog.settings, name);
    if (const auto point = index_of_named(catalog.points, name);
        point && !(setting && request_ && request_->is_write())) {
      for (const ProfileCondition& condition : profile_.conditions) {
        if (std::ranges::count(condition.invalidates, *point) > 0 && is_on(condition) == true)
          return Sample::bad("sensor_fault");
      }
      return sample_of(profile_.points[*point].field);
    }
    if (setting) return sample_of(profile_.settings[*setting].field);
    if (const Field* field = find_named(profile_.identity, name)) return sample_of(*field);
    const auto alarm = index_of_named(catalog.alarms, name);
    if (!alarm || *alarm >= profile_.conditions.size() ||
        profile_.conditions[*alarm].meaning != ProfileCondition::Meaning::alarm)
      return tl::unexpected("the profile has no such value or alarm of its own" +
                            did_you_mean(name, names_of(catalog.points)));
    if (const auto state = is_on(profile_.conditions[*alarm])) return Sample::good(*state);
    return tl::unexpected(std::string("the example does not tell its register; give that under registers"));
  }

  void check_meaning(const std::string& name, const std::optional<std::string>& meant) {
    const auto sample = sample_named(name);
    if (!sample) {
      fail(fmt::format("{}: {}", name, sample.error()));
    } else if (meant ? !agrees_with_text(sample->value, *meant) : !is_null(sample->value)) {
      fail(fmt::format("{} should be {}, and the profile gives {}", name, meant.value_or("no value"),
                       is_null(sample->value) ? "none: " + sample->reason : to_text(sample->value)));
    }
  }

  [[nodiscard]] bool is_request(const Request& sent) const {
    return modbus_body(address_, sent) == modbus_body(address_, *request_);
  }
  [[nodiscard]] std::string frame_of(const Request& sent) const {
    return fmt::format("{:02X}",
                       fmt::join(ModbusLibrary(ModbusLibrary::Mode::rtu).frame(modbus_body(address_, sent)), " "));
  }

  void check_set() {
    if (example_.means.empty()) fail("it does not say what this write stores; add means, or run");
    for (const auto& [name, meant] : example_.means) {
      const SettingInfo* setting = find_named(model_->catalog.settings, name);
      if (setting == nullptr || !setting->write || !meant || !problems_.empty()) continue;
      const auto driver = make_driver({.model = {model_}});
      const Wanted wanted{sample_named(name)->value};
      const auto plan = bank_.run(driver->plan_write(bank_.channel, name, wanted));
      if (!plan) fail(fmt::format("a set of {} is refused: {}", name, plan.error().message));
      const bool is_alone = plan && (example_.means.size() == 1 || location_of(plan->write) == location_of(*request_));
      if (is_alone && !is_request(plan->write))
        fail(fmt::format("a set of {} would send {}", name, frame_of(plan->write)));
    }
  }

  template <class Steps, class Action>
  void add_requests(const Steps& steps, Action action, const StepInputs& inputs, std::vector<Request>& sent) {
    for (const auto& step : steps) {
      const auto* write = std::get_if<WriteStep>(&std::invoke(action, step));
      if (write == nullptr) continue;
      const auto composed = compose_request(*write, inputs);
      if (composed) sent.push_back(*bank_.run(keep_other_bits(bank_.channel, *write, *composed)));
      if (!composed) fail(composed.error().message);
    }
  }

  void check_step() {
    std::vector<Request> sent;
    const auto index = index_of_named(model_->catalog.procedures, example_.run);
    const auto* body = index ? std::get_if<InstrumentSteps>(&profile_.procedures[*index].body) : nullptr;
    if (body != nullptr) {
      const ProcedureInfo& info = profile_.procedures[*index].info;
      const auto arguments = check_arguments(info, example_.arguments);
      if (!arguments) return problems_.push_back(arguments.error().message);
      for (const auto* steps : {&body->steps, &body->cleanup})
        add_requests(*steps, &Step::action, {example_.secrets, &info, &*arguments}, sent);
    } else if (example_.run == "start" && profile_.start) {
      add_requests(profile_.start->steps, std::identity(), {example_.secrets}, sent);
    } else if (const auto setting = index_of_named(model_->catalog.settings, example_.run)) {
      for (const auto* steps : {&profile_.settings[*setting].steps_before, &profile_.settings[*setting].steps_after})
        add_requests(*steps, std::identity(), {example_.secrets}, sent);
    }
    if (std::ranges::any_of(sent, [this](const Request& each) { return is_request(each); })) return;
    std::vector<std::string> frames;
    frames.reserve(sent.size());
    for (const Request& each : sent) frames.push_back(frame_of(each));
    fail(sent.empty() ? fmt::format("the profile has no {} that sends anything", quote(example_.run))
                      : fmt::format("{} sends only {}", example_.run, fmt::join(frames, "; ")));
  }

  const std::shared_ptr<const InstrumentModel>& model_;
  const Profile& profile_;
  const Example& example_;
  RegisterBank bank_;
  int address_ = 1;
  std::optional<Request> request_;
  std::vector<std::string> problems_;
};

}  // namespace

std::vector<std::string> check_example(const std::shared_ptr<const InstrumentModel>& model, const Example& example) {
  return ExampleCheck(model, example).run();
}

}  // namespace penstock::cli
