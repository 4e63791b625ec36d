// What waits for the edge node's thread. It is bounded, and nobody who puts something in waits for that thread.
#pragma once

#include <condition_variable>
#include <mutex>

#include "sparkplug/latest_events.h"
#include "sparkplug/link.h"

namespace penstock::sparkplug {

class Inbox {
 public:
  /// Its parts are to be taken in this order.
  struct Mail {
    std::optional<NodeMap> map;
    std::vector<Told> events;
    /// The values of readings for which there was no room.
    uint64_t samples_dropped = 0;
    bool forget_removed = false;
    std::vector<Link::News> news;
    /// Messages from the broker found no room, so what it last told is not known.
    bool missed_messages = false;
    std::optional<Instant> stop_by;
  };

  /// While it is closed, it keeps only what a node that starts later could not learn otherwise.
  void open();
  /// Has the thread stop.
  void close(Instant stop_by);
  [[nodiscard]] bool is_open() const { return open_; }

  void put(const std::string& device, DeviceEvent event);
  void put(NodeMap map);
  void put(Link::News news);
  void keep_only(const AlarmsByDevice& alarms);
  /// For a link that has gone.
  void discard_news();

  Mail take(Duration longest_wait);

 private:
  std::mutex mutex_;
  std::condition_variable has_mail_;
  std::atomic<bool> open_ = false;
  LatestEvents latest_;
  Mail mail_;
  bool is_fresh_ = false;
  /// Events were left out, so the latest of each kind must follow.
  bool has_gap_ = false;
};

}  // namespace penstock::sparkplug
