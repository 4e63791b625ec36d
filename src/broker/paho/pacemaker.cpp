#include "broker/paho/pacemaker.h"

#include <fmt/format.h>
#include <mqtt/async_client.h>
#include <poll.h>
#include <spdlog/spdlog.h>
#include <sys/socket.h>

#include <array>
#include <atomic>
#include <future>
#include <mutex>

#include "broker/transport/sockets.h"

namespace penstock {
namespace {

constexpr Duration kReceiverStaysAwake = 990ms;
constexpr Duration kNudgeAgainAfter = 5ms;
constexpr int kPacemakerPatienceMilliseconds = 5000;
constexpr std::array<uint8_t, 4> kConnack{0x20, 2, 0, 0};
constexpr std::array<uint8_t, 2> kPingresp{0xD0, 0};

bool becomes_readable(const FileDescriptor& socket) {
  pollfd wait{.fd = socket.get(), .events = POLLIN};
  return ::poll(&wait, 1, kPacemakerPatienceMilliseconds) == 1;
}

class Pacemaker final : public mqtt::iaction_listener {
 public:
  /// Throws if there is no loopback interface.
  Pacemaker() {
    const LoopbackListener listener;
    client_ = std::make_unique<mqtt::async_client>(fmt::format("tcp://127.0.0.1:{}", listener.port), "pace");
    mqtt::connect_options options;
    options.set_mqtt_version(MQTTVERSION_3_1_1);
    options.set_keep_alive_interval(0);
    const auto connected = client_->connect(options);
    while (!far_end_ && becomes_readable(listener.socket)) far_end_ = listener.accept_own();
    if (!far_end_ || !becomes_readable(far_end_)) throw std::runtime_error("no connection");
    ::send(far_end_.get(), kConnack.data(), kConnack.size(), MSG_NOSIGNAL);
    if (!connected->wait_for(kPacemakerPatienceMilliseconds)) throw std::runtime_error("no answer");
  }

  void wake_receiver() const {
    ::send(far_end_.get(), kPingresp.data(), kPingresp.size(), MSG_NOSIGNAL | MSG_DONTWAIT);
  }

  void wake_sender() {
    discard_earlier_nudges();
    void* number = reinterpret_cast<void*>(++nudges_);  // NOLINT(performance-no-int-to-ptr)
    try {
      client_->publish(nudge_, number, *this);
    } catch (const mqtt::exception& error) {
      spdlog::trace("cannot wake the MQTT library: {}", error.what());
      run_actions();
    }
  }

  void run_at_next_nudge(std::function<void()> action) {
    const std::scoped_lock lock(mutex_);
    actions_.push_back(std::move(action));
  }

 private:
  void discard_earlier_nudges() const {
    std::array<char, 4096> ignored;
    while (::recv(far_end_.get(), ignored.data(), ignored.size(), MSG_DONTWAIT) == std::ssize(ignored)) {
    }
  }

  void run_actions() {
    std::unique_lock lock(mutex_);
    const auto actions = std::exchange(actions_, {});
    lock.unlock();
    for (const auto& action : actions) action();
  }

  /// An earlier nudge stood before some of what the actions wait for.
  void on_success(const mqtt::token& token) override {
    if (reinterpret_cast<uintptr_t>(token.get_user_context()) == nudges_) run_actions();
  }
  void on_failure(const mqtt::token& /*token*/) override { run_actions(); }

  std::atomic<uintptr_t> nudges_ = 0;
  std::mutex mutex_;
  std::vector<std::function<void()>> actions_;
  std::unique_ptr<mqtt::async_client> client_;
  FileDescriptor far_end_;
  mqtt::const_message_ptr nudge_ = mqtt::make_message("p", "");
};

std::atomic<Pacemaker*> the_pacemaker = nullptr;
std::atomic<Instant> last_received{};

}  // namespace

void start_pacemaker() {
  static std::once_flag once;
  std::call_once(once, [] {
    // OpenSSL starts itself when it is first needed, and a plain link never pays its memory.
    MQTTAsync_init_options without_openssl = MQTTAsync_init_options_initializer;
    MQTTAsync_global_init(&without_openssl);
    // By default Paho formats a trace of each call into a buffer that nobody reads.
    MQTTAsync_setTraceLevel(MQTTASYNC_TRACE_ERROR);
    try {
      the_pacemaker = new Pacemaker();
    } catch (const std::exception& error) {
      spdlog::warn("cannot connect over 127.0.0.1 ({}), so commands may wait up to 100 ms when the link is idle",
                   error.what());
    }
  });
}

void wake_paho_receiver() {
  if (const Pacemaker* pacemaker = the_pacemaker) pacemaker->wake_receiver();
  note_paho_received();
}

void note_paho_received() { last_received = system_clock().now(); }

Instant paho_receiver_needs_waking_at() { return last_received.load() + kReceiverStaysAwake; }

void wake_paho_sender() {
  if (Pacemaker* pacemaker = the_pacemaker) pacemaker->wake_sender();
}

void when_paho_has_written(std::function<void()> action) {
  Pacemaker* pacemaker = the_pacemaker;
  if (pacemaker == nullptr) return action();
  pacemaker->run_at_next_nudge(std::move(action));
  pacemaker->wake_sender();
}

void run_on_paho_sender(const std::function<void()>& action) {
  const auto task = std::make_shared<std::packaged_task<void()>>(action);
  const std::future<void> done = task->get_future();
  when_paho_has_written([task] { (*task)(); });
  while (done.wait_for(kNudgeAgainAfter) != std::future_status::ready) wake_paho_sender();
}

}  // namespace penstock
