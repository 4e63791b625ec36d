// An outbox between a make-believe disk and link, on simulated time. Payloads begin with a number that only grows.
#pragma once

#include <algorithm>
#include <deque>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "outbox/outbox.h"

namespace penstock {

struct OutboxRig {
  struct Arrival {
    std::string topic;
    /// 0 for an empty payload.
    int number = 0;
    bool retained = false;
    Instant at;
  };
  struct OnTheWay {
    Publish message;
    Instant due;
    bool accepted = true;
  };

  OutboxRig() { restart(); }

  /// As after kill -9.
  void restart() {
    PerLane<uint64_t> newest;
    for (const Lane lane : kLanes) newest[lane] = rows[lane].empty() ? 0 : rows[lane].rbegin()->first;
    outbox.emplace(newest, std::vector(topics.begin(), topics.end()));
    job.reset();
    cut();
  }

  void connect(size_t most_in_flight = 1024) {
    connected = true;
    back_at = kNever;
    outbox->link_up({.most_in_flight = most_in_flight, .messages_per_second = rate_limit, .slow_start = slow_start},
                    now);
    outbox->announce("status", "1");
  }

  void disconnect() {
    cut();
    outbox->link_down();
  }

  Message message(const std::string& topic, Delivery delivery, size_t bytes = 330) {
    std::string payload = std::to_string(++last_number);
    payload.resize(bytes, ' ');
    made_at[last_number] = now;
    return {topic, payload, delivery};
  }

  int send(const std::string& topic, Delivery delivery = Delivery::reading, size_t bytes = 330) {
    outbox->add(message(topic, delivery, bytes), now);
    return last_number;
  }

  void run(Duration duration) {
    for (const Instant end = now + duration; now < end; now += step) {
      if (now >= back_at) connect();
      carry();
      use_disk();
      // As the real sender does, it looks only when the outbox says that there is a reason.
      if (now < outbox->next_deadline() && !outbox->can_publish()) continue;
      for (Publish& publish : outbox->advance(now)) transmit(std::move(publish));
      for (const Notice& notice : outbox->take_notices()) {
        if (notice.kind == Notice::Kind::given_up) given_up.push_back(notice.topic);
        if (notice.kind == Notice::Kind::never_answered) culprits.insert(notice.topic);
      }
    }
  }

  /// A reading on each of `count` topics, t0 and up, every `interval`.
  void poll(int count, Duration interval, Duration duration) {
    for (const Instant end = now + duration; now < end; run(interval)) {
      for (int n = 0; n < count; ++n) send("t" + std::to_string(n));
    }
  }

  [[nodiscard]] std::vector<int> numbers(const std::string& topic) const {
    std::vector<int> found;
    for (const Arrival& arrival : arrivals) {
      if (arrival.topic == topic) found.push_back(arrival.number);
    }
    return found;
  }

  [[nodiscard]] std::vector<std::string> arrived_topics() const {
    std::vector<std::string> found(arrivals.size());
    std::ranges::transform(arrivals, found.begin(), &Arrival::topic);
    return found;
  }

  /// Numbers that have not arrived anywhere.
  [[nodiscard]] std::vector<int> missing() const {
    auto left = made_at;
    for (const Arrival& arrival : arrivals) {
      if (arrival.topic != "status") left.erase(arrival.number);
    }
    std::vector<int> found;
    found.reserve(left.size());
    for (const auto& [number, time] : left) found.push_back(number);
    return found;
  }

  [[nodiscard]] uint64_t stored() const {
    return rows[Lane::results].size() + rows[Lane::records].size() + rows[Lane::readings].size();
  }

  std::optional<Outbox> outbox;
  Instant now = Instant{} + 1h;
  Duration step = 1ms;
  int last_number = 0;
  std::map<int, Instant> made_at;

  bool connected = false;
  bool silent = false;
  Duration latency = 1ms;
  double bytes_per_second = 1e9;
  std::string refused_topic;
  bool refuses_all = false;
  /// It is neither passed on nor answered.
  std::string swallowed_topic;
  std::function<bool(const Publish&)> swallows;
  /// The link then comes back by itself.
  std::function<bool(const Publish&)> hangs_up_on;
  int hang_ups = 0;
  std::set<std::string> culprits;
  std::vector<std::string> given_up;
  std::optional<int> rate_limit;
  std::optional<Duration> slow_start;
  int refusals = 0;
  std::vector<Arrival> arrivals;
  size_t most_unanswered = 0;

  Duration disk_time = 10ms;
  bool disk_fails = false;
  int disk_writes = 0;
  PerLane<std::map<uint64_t, OutboxRow>> rows;
  std::set<std::string> topics;
  std::vector<std::string> device_states;

 private:
  void cut() {
    connected = silent = false;
    outward.clear();
    homeward.clear();
    wire_free = now;
  }

  /// The answers that are still on their way are lost, as in a reset.
  void hang_up() {
    ++hang_ups;
    if (const auto culprit = outbox->hung_up(now).culprit) culprits.insert(culprit->topic);
    disconnect();
    back_at = now + 200ms;
  }

  void transmit(Publish publish) {
    const auto bytes = static_cast<double>(publish.topic->size() + publish.payload->size() + 64);
    wire_free = std::max(wire_free, now) + std::chrono::duration_cast<Duration>(1s * bytes / bytes_per_second);
    outward.push_back({std::move(publish), wire_free + latency});
    most_unanswered = std::max(most_unanswered, outward.size() + homeward.size());
  }

  void carry() {
    for (; !silent && !outward.empty() && outward.front().due <= now; outward.pop_front()) {
      const Publish& publish = outward.front().message;
      if (hangs_up_on && hangs_up_on(publish)) return hang_up();
      if (*publish.topic == swallowed_topic || (swallows && swallows(publish))) continue;
      const bool accepted = !refuses_all && *publish.topic != refused_topic;
      refusals += accepted ? 0 : 1;
      const int number = publish.payload->empty() ? 0 : std::stoi(*publish.payload);
      if (accepted) arrivals.push_back({*publish.topic, number, publish.retained, now});
      homeward.push_back({publish, now + latency, accepted});
    }
    for (; !silent && !homeward.empty() && homeward.front().due <= now; homeward.pop_front()) {
      outbox->answered(homeward.front().message.ticket, homeward.front().accepted, now);
    }
  }

  void use_disk() {
    if (job && now >= job_began + disk_time) {
      write(*job);
      if (job->wanted) job->page = read(*job->wanted);
      outbox->finish_disk_job(*job, now);
      job->run_callbacks();
      job.reset();
    }
    if (job || !outbox->has_disk_work(now)) return;
    job = outbox->begin_disk_job(now);
    job_began = now;
  }

  void write(DiskJob& work) {
    work.topics_written = !disk_fails || work.topics.empty();
    for (const Lane lane : kLanes) work.erased[lane] = !disk_fails || work.delivered[lane].empty();
    if (disk_fails) return;
    if (!work.entries.empty() || !work.topics.empty()) ++disk_writes;
    for (const Lane lane : kLanes) {
      if (!work.delivered[lane].empty()) ++disk_writes;
      for (const uint64_t id : work.delivered[lane]) rows[lane].erase(id);
    }
    for (const auto& [row, changes] : work.entries) {
      if (row) rows[row->lane].emplace(row->id, *row);
      if (changes && changes->device_state) device_states.push_back(changes->device_state->second);
    }
    work.entries_written = work.entries.size();
    for (const auto& [topic, retained] : work.topics) {
      topics.erase(topic);
      if (retained) topics.insert(topic);
    }
  }

  OutboxPage read(const OutboxRange& range) {
    OutboxPage page{.through = range.through};
    const auto& lane = rows[range.lane];
    for (auto row = lane.upper_bound(range.after); row != lane.end() && row->first <= page.through; ++row) {
      page.rows.push_back(row->second);
      if (page.rows.size() == 512) page.through = row->first;
    }
    return page;
  }

  std::deque<OnTheWay> outward;
  std::deque<OnTheWay> homeward;
  Instant wire_free;
  Instant back_at = kNever;
  std::optional<DiskJob> job;
  Instant job_began;
};

}  // namespace penstock
