#include "sparkplug/inbox.h"

namespace penstock::sparkplug {
namespace {

constexpr size_t kMostEvents = 8192;
constexpr size_t kMostNews = 512;

}  // namespace

void Inbox::open() {
  const std::scoped_lock lock(mutex_);
  latest_.forget_readings();
  mail_ = {.events = latest_.all()};
  has_gap_ = false;
  open_ = is_fresh_ = true;
}

void Inbox::close(Instant stop_by) {
  const std::scoped_lock lock(mutex_);
  open_ = false;
  latest_.forget_readings();
  mail_.stop_by = stop_by;
  is_fresh_ = true;
  has_mail_.notify_one();
}

void Inbox::put(const std::string& device, DeviceEvent event) {
  Told told{device, std::make_shared<const DeviceEvent>(std::move(event))};
  const std::scoped_lock lock(mutex_);
  latest_.note(told);
  if (!open_) return;
  if (mail_.events.size() < kMostEvents) {
    mail_.events.push_back(std::move(told));
  } else {
    has_gap_ = true;
    if (const auto* reading = std::get_if<Reading>(told.event.get())) mail_.samples_dropped += reading->samples.size();
  }
  is_fresh_ = true;
  has_mail_.notify_one();
}

void Inbox::put(NodeMap map) {
  const std::scoped_lock lock(mutex_);
  mail_.map = std::move(map);
  mail_.forget_removed = false;
  is_fresh_ = true;
  has_mail_.notify_one();
}

void Inbox::put(Link::News news) {
  const std::scoped_lock lock(mutex_);
  // What became of earlier connections no longer matters.
  if (std::holds_alternative<Link::Opened>(news)) mail_.news.clear();
  if (mail_.news.size() < kMostNews) {
    mail_.news.push_back(std::move(news));
  } else {
    mail_.missed_messages = true;
  }
  is_fresh_ = true;
  has_mail_.notify_one();
}

void Inbox::keep_only(const AlarmsByDevice& alarms) {
  const std::scoped_lock lock(mutex_);
  latest_.keep_only(alarms);
  mail_.forget_removed = true;
}

void Inbox::discard_news() {
  const std::scoped_lock lock(mutex_);
  mail_.news.clear();
  mail_.missed_messages = false;
}

Inbox::Mail Inbox::take(Duration longest_wait) {
  std::unique_lock lock(mutex_);
  has_mail_.wait_for(lock, longest_wait, [this] { return is_fresh_; });
  is_fresh_ = false;
  if (std::exchange(has_gap_, false)) std::ranges::move(latest_.all(), std::back_inserter(mail_.events));
  return std::exchange(mail_, {});
}

}  // namespace penstock::sparkplug
