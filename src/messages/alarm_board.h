#pragma once

#include <functional>
#include <mutex>

#include "broker/uplink.h"
#include "messages/payloads.h"

namespace penstock {

/// The state of every alarm of the gateway, for the retained summary. Safe from any thread.
class AlarmBoard {
 public:
  AlarmBoard(Uplink& uplink, std::string topic) : uplink_(uplink), topic_(std::move(topic)) {}

  struct Entry {
    std::string name;
    Severity severity = Severity::low;
    AlarmState state;
  };
  using Entries = std::map<std::string, std::vector<Entry>, std::less<>>;

  void update(const std::string& device, const AlarmReport& report);
  /// The first call also starts the summary, so that it never counts a half-announced board.
  void keep_only(const std::function<bool(const std::string& device, const std::string& alarm)>& wanted);
  /// By device.
  [[nodiscard]] Entries entries() const;

 private:
  void publish_if_changed();

  Uplink& uplink_;
  std::string topic_;
  mutable std::mutex mutex_;
  Entries entries_;
  bool started_ = false;
  std::optional<payload::AlarmSummary> published_;
};

}  // namespace penstock
