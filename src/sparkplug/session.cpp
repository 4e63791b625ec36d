#include "sparkplug/session.h"

#include <spdlog/spdlog.h>

#include "model/text.h"
#include "sparkplug/metric_names.h"
#include "sparkplug/payload_writer.h"

namespace penstock::sparkplug {
namespace {

constexpr Duration kLeastBetweenBirths = 1s;
constexpr Duration kBetweenClaims = 50ms;
constexpr Duration kLongestEcho = 5s;
constexpr size_t kLargestDataPayload = size_t{6} << 10;
/// The payload's time and `seq`.
constexpr size_t kBytesAroundMetrics = 16;
/// Beyond one for each metric of the device.
constexpr size_t kMostLiveWaiting = 250;
constexpr size_t kOwnBirthsKept = 32;
constexpr size_t kBytesThatTellBirths = 256;

bool have_same_metrics(const Declarations& one, const Declarations& other) {
  return one == other || std::ranges::equal(*one, *other, [](const Declaration& left, const Declaration& right) {
           return left.name == right.name && left.type == right.type;
         });
}

void declare_all(PayloadWriter& payload, const MetricTable& table, const std::vector<Metric>& own, WallTime now) {
  std::vector<Metric> metrics = own;
  for (const Declaration& declaration : *table.declarations()) metrics.push_back(table.present(declaration, now));
  std::ranges::stable_sort(metrics, {}, &Metric::time);
  for (const Metric& metric : metrics) {
    const Declaration* declaration = table.find(metric.name);
    declaration != nullptr ? payload.declare(*declaration, metric) : payload.add_bare(metric);
  }
}

}  // namespace

void tell_of_denied_birth(const std::string& topic) {
  spdlog::error(
      "sparkplug: the broker did not pass {} back to us, so it may be denying our messages. Let this user write and "
      "read that topic, and reload. Until then its samples are kept",
      printable(topic));
}

Session::Session(const Plant& plant, Backlog& backlog, const Clock& clock, const SparkplugSettings& settings,
                 BdSeq bd_seq, const LinkLimits& limits)
    : plant_(plant),
      backlog_(backlog),
      clock_(clock),
      topics_(settings),
      bd_seq_(bd_seq),
      largest_message_(limits.largest_message),
      backlog_first_(settings.backlog_first),
      pace_(limits.messages_per_second, clock.now()) {}

bool Session::is_up_to_date(std::string_view device) const {
  const auto born = born_.find(device);
  const DeviceMetrics* metrics = plant_.find(device);
  return born != born_.end() && metrics != nullptr && born->second.deaths == metrics->deaths() &&
         born->second.declared == metrics->table().declarations();
}

void Session::offer(Change change) {
  const bool is_sample = change.kind == Change::Kind::sample;
  if (!is_up_to_date(change.device)) {
    if (is_sample) backlog_.add_owed(change.device, std::move(change.metric));
    return;
  }
  Born& born = born_.at(change.device);
  std::optional<SampleId> id;
  if (is_sample && born.is_heard) id = backlog_.add_claimed(change.device, change.metric);
  if (is_sample && !born.is_heard) backlog_.add_owed(change.device, change.metric);
  born.live.push({std::move(change.metric), id});
  // On a link that cannot keep up, the present value goes first and the others follow as history.
  if (born.live.size() > born.declared->size() + kMostLiveWaiting) give_back(born.live.take_superseded());
}

void Session::give_back(const std::vector<Queued>& values) {
  for (const Queued& value : values) {
    if (value.id) backlog_.give_back(*value.id);
  }
}

Session::BornDevices::iterator Session::bury(BornDevices::iterator device) {
  give_back(device->second.live.take_all());
  give_back(device->second.stored.take_all());
  return born_.erase(device);
}

void Session::start_over() {
  for (auto& [device, born] : born_) {
    born.live.take_all();
    born.stored.take_all();
  }
  backlog_.start_over();
  repeat_births();
}

std::optional<Outgoing> Session::next() {
  if (!pace_.allows_live(clock_.now())) return std::nullopt;
  auto message = choose();
  if (message) pace_.sent(message->topic.size() + message->payload.size(), clock_.now());
  return message;
}

std::optional<Outgoing> Session::choose() {
  const bool has_room = pace_.allows_bulk(clock_.now());
  if (births_due_ || announced_revision_ != plant_.revision()) {
    announced_revision_.reset();
    if (auto death = next_death()) return death;
    births_due_ = births_due_ || has_other_metrics();
    if (births_due_) return has_room && clock_.now() >= next_births_ ? node_birth() : std::nullopt;
    if (device_awaiting_birth() == nullptr) announced_revision_ = plant_.revision();
    while (const std::string* device = device_awaiting_birth()) {
      if (!has_room) return std::nullopt;
      if (auto birth = birth_of(*device)) return birth;
    }
  }
  if (auto live = next_live()) return live;
  return has_room ? next_stored() : std::nullopt;
}

std::optional<Outgoing> Session::next_death() {
  for (auto born = born_.begin(); born != born_.end(); ++born) {
    const DeviceMetrics* device = plant_.find(born->first);
    const bool is_withheld = too_large_.contains(born->first) && born->first != kGatewayDevice;
    if (device != nullptr && device->deaths() == born->second.deaths && !is_withheld) continue;
    Outgoing death{topics_.death(born->first), PayloadWriter(clock_.wall()).finish(seq_++)};
    bury(born);
    return death;
  }
  return std::nullopt;
}

/// A DBIRTH may change a unit or a range, but only new births of all may change which metrics there are.
bool Session::has_other_metrics() const {
  return std::ranges::any_of(declared_, [this](const auto& declared) {
    const DeviceMetrics* device = plant_.find(declared.first);
    if (device == nullptr) return true;
    const Declarations& present = device->table().declarations();
    if (declared.first == kGatewayDevice) return present != declared.second;
    return device->is_alive() && !have_same_metrics(present, declared.second);
  });
}

std::optional<Outgoing> Session::node_birth() {
  next_births_ = clock_.now() + kLeastBetweenBirths;
  auto birth = birth_of(std::string(kGatewayDevice));
  if (!birth) return std::nullopt;
  births_due_ = false;
  if (own_births_.size() == kOwnBirthsKept) own_births_.pop_front();
  own_births_.push_back(birth->payload.substr(0, kBytesThatTellBirths));
  // Samples of a device that has left the map are now found, and dropped.
  backlog_.resume_all();
  return birth;
}

const std::string* Session::device_awaiting_birth() const {
  for (const auto& [name, device] : plant_.devices()) {
    if (!device.is_alive() || is_up_to_date(name)) continue;
    const auto refused = too_large_.find(name);
    if (refused == too_large_.end() || refused->second != device.table().declarations()) return &name;
  }
  return nullptr;
}

std::optional<Outgoing> Session::birth_of(const std::string& device) {
  const bool is_node = device == kGatewayDevice;
  const DeviceMetrics& metrics = *plant_.find(device);
  const Declarations& declarations = metrics.table().declarations();
  const WallTime now = clock_.wall();
  const Metric rebirth{std::string(kRebirthMetric), DataType::boolean, {}, false, QualityCode::good, now};
  PayloadWriter payload(now);
  declare_all(payload, metrics.table(),
              is_node ? std::vector{bd_seq_metric(bd_seq_, now), rebirth} : std::vector<Metric>(), now);
  Outgoing birth{topics_.birth(device), std::move(payload).finish(is_node ? 0 : seq_)};
  if (const size_t size = birth.topic.size() + birth.payload.size(); size > largest_message_) {
    if (std::exchange(too_large_[device], declarations) != declarations) {
      spdlog::error("sparkplug: {} has {} bytes, and the broker takes {}; raise its limit on the size of a packet",
                    printable(birth.topic), size, largest_message_);
    }
    return std::nullopt;
  }
  too_large_.erase(device);
  for (auto born = born_.begin(); born != born_.end();) born = is_node || born->first == device ? bury(born) : ++born;
  if (is_node) declared_.clear();
  seq_ = is_node ? 1 : seq_ + 1;
  declared_[device] = declarations;
  born_.emplace(device, Born{declarations, metrics.deaths(), clock_.now()});
  return birth;
}

std::optional<Outgoing> Session::next_live() {
  if (backlog_first_) {
    // What has not been heard of cannot be sent from the backlog yet, and must not be overtaken.
    const auto is_awaited = [](const auto& born) { return !born.second.is_heard && !born.second.is_missed; };
    if (backlog_.has_more() || has_stored() || std::ranges::any_of(born_, is_awaited)) return std::nullopt;
  }
  return next_data(&Born::live);
}

bool Session::has_stored() const {
  return std::ranges::any_of(born_, [](const auto& born) { return !born.second.stored.empty(); });
}

std::optional<Outgoing> Session::next_stored() {
  if (backlog_.has_more() && clock_.now() >= next_claim_ && !has_stored()) {
    next_claim_ = clock_.now() + kBetweenClaims;
    for (StoredSample& sample : backlog_.claim(std::bind_front(&Session::judge, this)))
      born_.at(sample.device).stored.push({std::move(sample.metric), sample.id});
  }
  auto stored = next_data(&Born::stored);
  return stored || !backlog_first_ ? stored : next_live();
}

Backlog::Verdict Session::judge(const StoredSample& sample) const {
  using enum Backlog::Verdict;
  const DeviceMetrics* device = plant_.find(sample.device);
  if (device == nullptr) return plant_.is_disabled(sample.device) ? wait : drop;
  if (!is_up_to_date(sample.device) || !born_.at(sample.device).is_heard) return wait;
  const Declaration* declared = device->table().find(sample.metric.name);
  if (declared == nullptr) return drop;
  if (declared->fits(sample.metric)) return send;
  // A setting's unit is sure only once it has been read.
  return device->table().has_value(declared->name) ? drop : wait;
}

std::optional<Outgoing> Session::next_data(DataQueue Born::* queue) {
  const auto has_data = [queue](const auto& born) { return !(born.second.*queue).empty(); };
  auto born = std::find_if(born_.upper_bound(served_last_), born_.end(), has_data);
  if (born == born_.end()) born = std::ranges::find_if(born_, has_data);
  if (born == born_.end()) return std::nullopt;
  served_last_ = born->first;

  std::string topic = topics_.data(born->first);
  const size_t room = largest_message_ - std::min(largest_message_, topic.size() + kBytesAroundMetrics);
  const std::vector<Queued> values = (born->second.*queue).take_payload(std::min(room, kLargestDataPayload));
  if (encoded_size_bound(values.front().metric) > room) {
    spdlog::warn("sparkplug: {}: a value of {} is larger than the broker takes", born->first,
                 values.front().metric.name);
    if (values.front().id) backlog_.drop(*values.front().id);
    return std::nullopt;
  }
  PayloadWriter payload(clock_.wall());
  for (const Queued& value : values) {
    payload.add(value.metric, queue == &Born::stored);
    if (value.id) backlog_.sent(*value.id);
  }
  return Outgoing{std::move(topic), std::move(payload).finish(seq_++)};
}

bool Session::heard_birth(const std::string& device, std::string_view payload) {
  if (device == kGatewayDevice && std::ranges::count(own_births_, payload.substr(0, kBytesThatTellBirths)) == 0)
    return false;
  if (const auto born = born_.find(device); born != born_.end()) {
    born->second.is_heard = true;
    backlog_.resume(device);
  }
  return true;
}

std::optional<std::string> Session::unheard_birth() const {
  const auto first = std::ranges::min_element(born_, {}, [](const auto& born) {
    return std::tuple(born.second.is_heard, born.first != kGatewayDevice, born.second.at);
  });
  if (first == born_.end() || first->second.is_heard) return std::nullopt;
  return topics_.birth(first->first);
}

bool Session::ask_confirmation() {
  const auto is_overdue = [this](const auto& born) {
    return !born.second.is_heard && !born.second.is_missed && clock_.now() >= born.second.at + kLongestEcho;
  };
  if (!pace_.ask(clock_.now(), backlog_.awaits_release() || std::ranges::any_of(born_, is_overdue))) return false;
  backlog_.confirmation_asked();
  return true;
}

void Session::confirmed() {
  pace_.confirmed();
  backlog_.confirmed();
  tell_of_missed_births();
}

/// Only after a confirmation, as a link that is down explains it too.
void Session::tell_of_missed_births() {
  for (auto& [device, born] : born_) {
    if (born.is_heard || clock_.now() < born.at + kLongestEcho || std::exchange(born.is_missed, true)) continue;
    tell_of_denied_birth(topics_.birth(device));
  }
}

}  // namespace penstock::sparkplug
