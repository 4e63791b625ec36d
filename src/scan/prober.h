// Reads from instruments of which nothing is known. It has no way to write.
#pragma once

#include "protocol/bus.h"

namespace penstock::cli {

class Prober {
 public:
  /// `patience` is how long any instrument may take to answer.
  Prober(LineSettings line, Duration patience, Tracer tracer = {})
      : line_(std::move(line)), patience_(patience), tracer_(std::move(tracer)) {}

  /// Opens the port, or opens it afresh. The error is a sentence with the remedy.
  WireResult open();
  /// Finds out whether the adapter hears its own sending, and allows for that from here on.
  WireResult detect_echo();
  [[nodiscard]] const LineSettings& line() const { return line_; }
  [[nodiscard]] Duration patience() const { return patience_; }

  struct Knock {
    Outcome outcome;
    /// Something came back, though perhaps garbled, or late and from an address that was tried earlier.
    bool stirred = false;
  };
  /// One try of the request that every instrument of this protocol answers or refuses.
  Knock knock(const Endpoint& endpoint);
  /// The same with a read of the caller's.
  Knock knock(const Endpoint& endpoint, const Request& read);
  /// A read with retries, after which no reply to it is still on its way.
  Outcome ask(Endpoint endpoint, const Request& request);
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
  Bytes heard_;
  /// What came just before a knock: perhaps the late answer to an earlier one.
  Bytes stray_;
  bool heard_jenco_ = false;
};

Request first_request(Protocol protocol);

}  // namespace penstock::cli
