#include "app/cli/send/send.h"

#include <fmt/format.h>
#include <poll.h>

#include "app/cli/devices.h"
#include "app/cli/interrupts.h"
#include "app/cli/send/command_words.h"
#include "app/cli/send/console.h"
#include "app/cli/terminal.h"
#include "control/device.h"
#include "mqtt/link/broker_client.h"
#include "mqtt/topics.h"

namespace penstock::cli {
namespace {

/// Leaves room for clocks that differ a little. The gateway gives a command ten seconds in any case.
constexpr Duration kCommandLifetime = 30s;
/// How long the gateway has to show up as online, once the broker is reached.
constexpr Duration kTimeToShowUp = 2s;
/// After a trim that failed, the gateway tells the waiting step again. After a `continue` that it turned away, not.
constexpr Duration kTimeToRepeatStep = 2s;

/// One command, from the first connect to its final result.
class Errand {
 public:
  Errand(const BusMap& map, const SendOptions& options, Command command)
      : options_(options),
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
      if (!status_) act();
      if (status_) return *status_;
      const int input = waiting_ && is_in_touch() ? STDIN_FILENO : -1;
      if (waiter_.wait(input, POLLIN, std::min(give_up_at_, prompt_at_)) == Waiter::Woke::ready) console_.read_input();
    }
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
    console_.note(why);
    console_.note(was_sent() ? fmt::format("the outcome of command {} is not known", command_.id) : "nothing was sent");
    status_ = ExitStatus::failure;
  }

  void submit(Command& command) {
    command.id = "cli-" + random_token();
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
      if (!was_sent()) give_up_at_ = now() + kTimeToShowUp;
    } else if (event.message.topic == topics_.status()) {
      gateway_state_ = JsonTree::parse(event.message.payload)["state"].text();
    } else if (event.message.topic == topic("reading")) {
      console_.set_reading(JsonTree::parse(event.message.payload));
    } else {
      take_result(event.message.payload);
    }
    if (!was_sent() || was_in_touch == is_in_touch()) return;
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
    const JsonTree result = JsonTree::parse(payload);
    const std::string id = result["id"].text();
    const std::string status = result["status"].text();
    // A step that the broker delivers twice must not use up two answers.
    if (!unanswered_.contains(id) || (id == command_.id && std::exchange(last_payload_, payload) == payload)) return;
    if (id == command_.id) {
      console_.show_result(result, payload);
      take_own_result(status, result["takes_value"].is_true());
    } else {
      console_.show_side_result(result, payload);
      unanswered_.erase(id);
      if (status != "done" && id == open_answer_) turn_down_answer(now() + kTimeToRepeatStep);
    }
    if (under_way_ && !abort_sent_ && unanswered_.size() == 1 && is_in_touch()) give_up_at_ = kNever;
  }

  void take_own_result(const std::string& status, bool takes_value) {
    if (status != "running" && status != "waiting") {
      status_ = status == "done" ? ExitStatus::success : ExitStatus::failure;
      return;
    }
    under_way_ = true;
    waiting_ = false;
    takes_value_ = takes_value;
    open_answer_.clear();
    prompt_at_ = status == "waiting" ? now() : kNever;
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
      console_.prompt(takes_value_);
    }
    if (waiting_ && !abort_wanted_ && is_in_touch()) take_answer();
    if (abort_wanted_) abort();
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
    if (gateway_state_.empty())
      return fmt::format("the gateway {} is not seen on this broker; is `penstock run` running?", gateway_id_);
    if (!is_in_touch()) return fmt::format("the gateway {} is offline; is `penstock run` running?", gateway_id_);
    return fmt::format("no result within {}; does the broker's ACL let this user publish to {}?",
                       format_duration(options_.timeout), topic("command"));
  }

  const SendOptions& options_;
  std::string gateway_id_;
  Topics topics_;
  Command command_;
  Console console_;
  Waiter waiter_;
  Interrupts interrupts_{waiter_};
  BrokerClient client_;

  bool connected_ = false;
  std::string gateway_state_;
  /// By id, the payloads that have no final result yet.
  std::map<std::string, std::string> unanswered_;
  std::string last_payload_;
  /// The id of the `continue` for the present step.
  std::string open_answer_;
  bool under_way_ = false;
  bool waiting_ = false;
  bool takes_value_ = false;
  bool abort_wanted_ = false;
  bool abort_sent_ = false;
  Instant prompt_at_ = kNever;
  Instant give_up_at_ = kNever;
  std::optional<ExitStatus> status_;
};

}  // namespace

ExitStatus send(const BusMap& map, const SendOptions& options) {
  const auto catalog_of = [](const DeviceConfig* device) { return offered_catalog(*device, device->model->catalog); };
  const auto catalog = options.device == kGatewayDevice ? Catalog() : find_device(map, options.device).map(catalog_of);
  Understood command = catalog.and_then(
      [&options](const Catalog& offered) { return command_from(options.words, options.raw, offered); });
  if (command) return Errand(map, options, *std::move(command)).run();
  complain(command.error());
  return ExitStatus::bad_input;
}

}  // namespace penstock::cli
