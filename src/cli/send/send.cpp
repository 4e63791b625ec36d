#include "cli/send/send.h"

#include <fmt/format.h>
#include <poll.h>

#include "broker/broker_client.h"
#include "cli/send/command_words.h"
#include "cli/send/console.h"
#include "config/map/find_device.h"
#include "control/device.h"
#include "import/words.h"
#include "messages/topics.h"
#include "model/text.h"
#include "terminal/interrupts.h"
#include "terminal/terminal.h"

namespace penstock::cli {
namespace {

/// Leaves room for clocks that differ a little. The gateway gives a command ten seconds in any case.
constexpr Duration kCommandLifetime = 30s;
/// How long the gateway has to show up as online, once the broker is reached.
constexpr Duration kTimeToShowUp = 2s;
/// After a trim that failed, the gateway tells the waiting step again. After a `continue` that it turned away, not.
constexpr Duration kTimeToRepeatStep = 2s;

std::string shell_word(const std::string& text) {
  constexpr std::string_view kPlain = "abcdefghijklmnopqrstuvwxyz0123456789/._-";
  if (lower_case(text).find_first_not_of(kPlain) == std::string::npos) return text;
  return "'" + importer::replaced(text, "'", R"('\'')") + "'";
}

/// One command, from the first connect to its final result.
class Errand {
 public:
  /// Acknowledging `unfinished_alarm` tells the gateway that the sensor is back.
  Errand(const BusMap& map, const SendOptions& options, Command command, std::string unfinished_alarm)
      : options_(options),
        unfinished_alarm_(std::move(unfinished_alarm)),
        gateway_id_(map.gateway_id),
        topics_(map.prefix, map.gateway_id),
        command_(std::move(command)),
        console_(options.json),
        client_(map.broker, subscriptions(), [this] { waiter_.ring(); }) {}

  ExitStatus run() {
    give_up_at_ = now() + options_.timeout;
    for (;;) {
      for (const BrokerClient::Event& event : client_.take()) {
        if (!status_) take(event);
      }
      if (!status_) outcome_ ? ask_about_sensor() : act();
      if (status_) return *status_;
      const int input = waiting_ && is_in_touch() ? STDIN_FILENO : -1;
      if (waiter_.wait(input, POLLIN, std::min(give_up_at_, prompt_at_)) == Waiter::Woke::ready) console_.read_input();
    }
  }

  Answer run_quietly() {
    answer_.emplace();
    run();
    return *answer_;
  }

 private:
  static Instant now() { return system_clock().now(); }
  [[nodiscard]] std::string topic(std::string_view leaf) const { return topics_.of_device(options_.device, leaf); }
  [[nodiscard]] bool was_sent() const { return !command_.id.empty(); }
  [[nodiscard]] bool is_in_touch() const { return connected_ && gateway_state_ == "online"; }

  [[nodiscard]] std::vector<std::string> subscriptions() const {
    std::vector<std::string> filters{topics_.status(), topic("result")};
    if (command_.action == Action::run && console_.has_person()) filters.push_back(topic("reading"));
    return filters;
  }

  void fail(const std::string& why) {
    if (!answer_) console_.note(why);
    if (outcome_) return leave_sensor_unconfirmed();
    const std::string upshot =
        was_sent() ? fmt::format("the outcome of command {} is not known", command_.id) : "nothing was sent";
    if (answer_) {
      answer_ = {.problem = why + " (" + upshot + ")", .found_no_gateway = !was_sent() && interrupts_.count() == 0};
    } else {
      console_.note(upshot);
    }
    status_ = ExitStatus::failure;
  }

  void submit(Command& command) {
    command.id = "cli-" + random_token();
    command.signature = options_.signature;
    command.expires = system_clock().wall() + kCommandLifetime;
    const std::string json = command_json(command);
    unanswered_[command.id] = json;
    client_.publish(topic("command"), json);
    give_up_at_ = now() + options_.timeout;
  }

  void take(const BrokerClient::Event& event) {
    using Kind = BrokerClient::Event::Kind;
    const bool was_in_touch = is_in_touch();
    if (event.kind == Kind::refused || (event.kind == Kind::away && !was_sent())) return fail(event.text);
    if (event.kind == Kind::away) {
      connected_ = false;
      gateway_state_.clear();
    } else if (event.kind == Kind::connected) {
      connected_ = true;
      // Its status cannot be seen, so only the result will tell.
      status_is_unseen_ = !event.retains;
      if (status_is_unseen_) gateway_state_ = "online";
      if (!was_sent()) give_up_at_ = now() + kTimeToShowUp;
    } else if (event.message.topic == topics_.status()) {
      gateway_state_ = JsonView::parse(event.message.payload)["state"].text();
    } else if (event.message.topic == topic("reading")) {
      console_.set_reading(JsonView::parse(event.message.payload));
    } else {
      take_result(event.message.payload);
    }
    if (!was_sent() || outcome_ || was_in_touch == is_in_touch()) return;
    was_in_touch ? lose_touch(connected_ ? "the gateway went offline" : event.text) : regain_touch();
  }

  void lose_touch(const std::string& why) {
    console_.note(fmt::format("{}; waiting up to {} for it", why, format_duration(options_.timeout)));
    give_up_at_ = now() + options_.timeout;
  }

  /// The gateway never carries out an id twice, and answers a repeat with the final result if there is one.
  void regain_touch() {
    console_.note(under_way_ && !waiting_ ? "in touch again. If no step follows, one was missed: abort with Ctrl-C"
                                          : "in touch again");
    for (const auto& [id, json] : unanswered_) client_.publish(topic("command"), json);
    give_up_at_ = under_way_ && unanswered_.size() == 1 ? kNever : now() + options_.timeout;
    if (waiting_) prompt_at_ = now();
  }

  void take_result(const std::string& payload) {
    const JsonView result = JsonView::parse(payload);
    const std::string id = result["id"].text();
    const std::string status = result["status"].text();
    // A step that the broker delivers twice must not use up two answers.
    if (!unanswered_.contains(id) || (id == command_.id && std::exchange(last_payload_, payload) == payload)) return;
    if (answer_) {
      answer_->result = payload;
      status_ = ExitStatus::success;
    } else if (id == command_.id) {
      console_.show_result(result, payload);
      take_own_result(result);
    } else if (id == confirmation_id_) {
      console_.show_result(result, payload);
      status_ = status == "done" ? outcome_ : ExitStatus::failure;
    } else {
      console_.show_side_result(result, payload);
      // An abort that has to wait for the instrument gets no time limit, as the procedure itself has none.
      abort_put_off_ = abort_put_off_ || status == "running";
      unanswered_.erase(id);
      if (status != "done" && id == open_answer_) turn_down_answer(now() + kTimeToRepeatStep);
    }
    const bool is_owed_answer = (abort_sent_ && !abort_put_off_) || unanswered_.size() > 1;
    if (!outcome_ && under_way_ && !is_owed_answer && is_in_touch()) give_up_at_ = kNever;
  }

  void take_own_result(const JsonView& result) {
    const std::string status = result["status"].text();
    waiting_ = false;
    prompt_at_ = status == "waiting" ? now() : kNever;
    open_answer_.clear();
    // The result that follows a crash knows nothing of the sensor.
    const bool after_crash = result["name"].text().empty() && command_.action == Action::run;
    sensor_out_ = result["sensor_out"].is_true() || (sensor_out_ && after_crash);
    if (status == "running" || status == "waiting") {
      under_way_ = true;
      takes_value_ = result["takes_value"].is_true();
      trim_unit_ = result["unit"].text();
      return;
    }
    unanswered_.erase(command_.id);
    gateway_is_stopping_ = result["error"]["message"].text().starts_with(kStoppingMessage);
    (sensor_out_ && status != "rejected" ? outcome_ : status_) =
        status == "done" ? ExitStatus::success : ExitStatus::failure;
    interrupts_before_question_ = interrupts_.count();
    give_up_at_ = kNever;
  }

  void leave_sensor_unconfirmed() {
    console_.note(
        fmt::format("once the sensor is back in the process, say so with: penstock send -c {} {} acknowledge {}",
                    shell_word(options_.map_file.string()), options_.device, unfinished_alarm_));
    status_ = outcome_;
  }

  /// Only a plain yes will do: an Enter that was meant for a step must not pass for it.
  void ask_about_sensor() {
    if (!is_in_touch() || interrupts_.count() > interrupts_before_question_) return leave_sensor_unconfirmed();
    if (now() >= give_up_at_) return fail(why_no_answer());
    if (!confirmation_id_.empty()) return;
    // An answer that nobody reads would go to the shell.
    const bool can_be_answered = console_.has_input() || (console_.has_person() && !console_.input_ended());
    if (!can_be_answered || gateway_is_stopping_) return leave_sensor_unconfirmed();
    if (!std::exchange(waiting_, true))
      console_.prompt("Is the sensor back in the process? Type `yes` once it is, or `no`.");
    const auto line = console_.take_line();
    if (!line && console_.has_person() && !console_.input_ended()) return;
    waiting_ = false;
    const std::string answer = lower_case(trim(line.value_or("no")));
    if (answer == "yes" || answer == "y") {
      Command confirmation{.action = Action::acknowledge, .name = unfinished_alarm_};
      submit(confirmation);
      confirmation_id_ = confirmation.id;
    } else if (answer == "no" || answer == "n" || !console_.has_person()) {
      leave_sensor_unconfirmed();
    } else {
      waiter_.ring();
    }
  }

  /// A script's next line was written for a step that went well.
  void turn_down_answer(Instant prompt_at) {
    prompt_at_ = prompt_at;
    if (!console_.has_person()) abort_wanted_ = true;
  }

  void act() {
    if (interrupts_.count() > (was_sent() && command_.action == Action::run ? 1 : 0)) return fail("interrupted");
    if (!was_sent() && is_in_touch()) submit(command_);
    if (now() >= give_up_at_) return fail(why_no_answer());
    abort_wanted_ = abort_wanted_ || interrupts_.count() > 0;
    if (!abort_wanted_ && now() >= prompt_at_) {
      prompt_at_ = kNever;
      waiting_ = true;
      console_.prompt(what_to_type());
    }
    if (waiting_ && !abort_wanted_ && is_in_touch()) take_answer();
    if (abort_wanted_) abort();
  }

  [[nodiscard]] std::string what_to_type() const {
    if (!takes_value_) return "Press Enter to go on, or type `abort`.";
    const std::string trim =
        trim_unit_ == "raw" ? "`raw` and a whole number, like `raw 10`," : join_words({"a number", trim_unit_}, " in ");
    return fmt::format("Type {} to trim. Press Enter to go on, or type `abort`.", trim);
  }

  void take_answer() {
    const auto line = console_.take_line();
    if (!line) {
      abort_wanted_ = console_.input_ended();
      if (abort_wanted_) console_.note("the input has ended");
      return;
    }
    waiting_ = false;
    Understood answer = answer_from(*line, takes_value_);
    if (!answer) {
      console_.note(answer.error());
      turn_down_answer(now());
    } else if (answer->action == Action::abort) {
      abort_wanted_ = true;
    } else {
      submit(*answer);
      open_answer_ = answer->id;
    }
  }

  void abort() {
    waiting_ = false;
    prompt_at_ = kNever;
    // Until our own procedure is known to run, an abort might end somebody else's.
    if (!under_way_ || std::exchange(abort_sent_, true)) return;
    console_.note("aborting the procedure");
    Command command{.action = Action::abort};
    submit(command);
  }

  [[nodiscard]] std::string why_no_answer() const {
    if (!connected_) return "the broker is away";
    if (gateway_state_.empty()) return not_seen_text(gateway_id_);
    if (!is_in_touch()) return fmt::format("the gateway {} is offline; is `penstock run` running?", gateway_id_);
    return fmt::format(
        "no result within {}; does the broker's ACL let this user publish to {}, and the gateway read it?{}",
        format_duration(options_.timeout), topic("command"), status_is_unseen_ ? " Is the gateway running?" : "");
  }

  const SendOptions& options_;
  std::string unfinished_alarm_;
  std::string gateway_id_;
  Topics topics_;
  Command command_;
  Console console_;
  Waiter waiter_;
  Interrupts interrupts_{waiter_};
  BrokerClient client_;

  bool connected_ = false;
  bool status_is_unseen_ = false;
  std::string gateway_state_;
  /// By id, the payloads that have no final result yet.
  std::map<std::string, std::string> unanswered_;
  std::string last_payload_;
  /// The id of the `continue` for the present step.
  std::string open_answer_;
  bool under_way_ = false;
  bool waiting_ = false;
  bool takes_value_ = false;
  std::string trim_unit_;
  bool abort_wanted_ = false;
  bool abort_sent_ = false;
  bool abort_put_off_ = false;
  bool sensor_out_ = false;
  bool gateway_is_stopping_ = false;
  Instant prompt_at_ = kNever;
  Instant give_up_at_ = kNever;
  /// The command's own, while the question about the sensor is open.
  std::optional<ExitStatus> outcome_;
  int interrupts_before_question_ = 0;
  std::string confirmation_id_;
  std::optional<ExitStatus> status_;
  /// Set where the caller shows what came of it.
  std::optional<Answer> answer_;
};

}  // namespace

Answer send_quietly(const BusMap& map, const SendOptions& options, Command command) {
  return Errand(map, options, std::move(command), {}).run_quietly();
}

ExitStatus send(const BusMap& map, const SendOptions& options) {
  const auto found = find_device(map, options.device);
  const auto catalog_of = [](const DeviceConfig* device) { return offered_catalog(*device, device->model->catalog); };
  // With no ports to go by, the gateway judges the names. But the name goes into a topic.
  const bool is_unchecked = !map.is_whole && options.device.find_first_of("/+#") == std::string::npos &&
                            printable(options.device) == options.device;
  const auto catalog = options.device == kGatewayDevice || is_unchecked ? Catalog() : found.map(catalog_of);
  Understood command = catalog.and_then(
      [&options](const Catalog& offered) { return command_from(options.words, options.raw, offered); });
  const std::string alarm =
      found ? own_alarm_name(**found, kCalibrationUnfinishedAlarm) : std::string(kCalibrationUnfinishedAlarm);
  if (command) return Errand(map, options, *std::move(command), alarm).run();
  complain(command.error());
  return ExitStatus::bad_input;
}

}  // namespace penstock::cli
