// Reads from instruments of which nothing is known. It has no way to write.
#pragma once

#include "model/layout.h"
#include "protocol/bus.h"

namespace penstock::cli {

class Prober {
 public:
  static constexpr int kAttemptsToAsk = 3;
  /// An instrument drops half a frame of another protocol after 0.1 s of silence.
  static constexpr Duration kTimeToForgetNoise = 150ms;

  /// `patience` is how long any instrument may take to answer.
  Prober(LineSettings line, Duration patience, Tracer tracer = {})
      : line_(std::move(line)), patience_(patience), tracer_(std::move(tracer)) {}

  /// Opens the port, or opens it afresh. The error is a sentence with the remedy.
  WireResult open();
  /// Finds out whether the adapter hears its own sending, and allows for that from here on.
  WireResult detect_echo();
  /// No Modbus read of any of these is sent from here on. It counts as unanswered.
  void keep_off(std::vector<Location> commands) { commands_ = std::move(commands); }
  [[nodiscard]] bool may_send(Protocol protocol, const Request& read) const;
  /// first_request(), or the nearest that may be sent.
  [[nodiscard]] Request usual_knock(Protocol protocol) const;
  [[nodiscard]] const LineSettings& line() const { return line_; }
  [[nodiscard]] Duration patience() const { return patience_; }

  struct Knock {
    Outcome outcome;
    /// Something came back, though perhaps garbled, or late and from an address that was tried earlier.
    bool stirred = false;
    Request read;
  };
  /// One try of the request that every instrument of this protocol answers or refuses.
  Knock knock(const Endpoint& endpoint);
  /// The same with a read of the caller's.
  Knock knock(const Endpoint& endpoint, const Request& read);
  /// A read with retries, after which no reply to it is still on its way. `attempts` limits those that meet silence.
  Outcome ask(Endpoint endpoint, const Request& request, int attempts = kAttemptsToAsk);
  /// Lets late replies pass, and tells whether there was one. No Jenco meter is left waiting for a command.
  bool settle(Protocol protocol, Duration time);

  /// Whether anything has acknowledged a Jenco address.
  [[nodiscard]] bool heard_jenco() const { return heard_jenco_; }

 private:
  void listen(Duration time);
  void send_harmless_byte();
  bool judge_heard(Bytes heard, Protocol protocol);

  LineSettings line_;
  Duration patience_;
  Tracer tracer_;
  std::optional<Bus> bus_;
  std::vector<Location> commands_;
  Bytes heard_;
  /// What came just before a knock: perhaps the late answer to an earlier one.
  Bytes stray_;
  bool heard_jenco_ = false;
};

Request first_request(Protocol protocol);

}  // namespace penstock::cli
