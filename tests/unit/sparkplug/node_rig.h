// An edge node in simulated time, with a broker, a host and a disk that a test can break.
#pragma once

#include <gmock/gmock.h>

#include <protozero/pbf_reader.hpp>
#include <protozero/pbf_writer.hpp>

#include "sparkplug/edge_node.h"

namespace penstock::sparkplug {

struct SteppedClock final : Clock {
  Instant steady = Instant() + 1h;
  WallTime date = WallTime() + 24h * 365 * 56;
  [[nodiscard]] Instant now() const override { return steady; }
  [[nodiscard]] WallTime wall() const override { return date; }
};

struct MemoryStore final : SampleStore {
  std::map<SampleId, StoredSample> rows;
  uint64_t written = 0;
  bool is_broken = false;

  tl::expected<void, std::string> add(const std::vector<const StoredSample*>& samples) override {
    if (is_broken) return tl::unexpected<std::string>("broken");
    for (const StoredSample* sample : samples) EXPECT_TRUE(rows.emplace(sample->id, *sample).second);
    written += samples.size();
    return {};
  }
  tl::expected<void, std::string> remove(const std::vector<SampleId>& ids) override {
    if (is_broken) return tl::unexpected<std::string>("broken");
    for (const SampleId id : ids) rows.erase(id);
    return {};
  }
  tl::expected<std::vector<StoredSample>, std::string> read(SampleId after, size_t most) override {
    if (is_broken) return tl::unexpected<std::string>("broken");
    std::vector<StoredSample> samples;
    for (auto row = rows.upper_bound(after); row != rows.end() && samples.size() < most; ++row)
      samples.push_back(row->second);
    return samples;
  }
  uint64_t count() override { return rows.size(); }
  SampleId last_id() override { return rows.empty() ? 0 : rows.rbegin()->first; }
  uint64_t lost() override { return 0; }
};

// These take the numbers of the fields from the specification, and not from the encoder.

struct SeenMetric {
  std::string name;
  Value value;
  uint64_t time = 0;
  bool is_historical = false;
  Fields properties;
  [[nodiscard]] Value property(std::string_view key) const {
    const Value* found = find_field(properties, key);
    return found != nullptr ? *found : Value();
  }
};

struct Seen {
  /// Such as "DDATA/ph".
  std::string what;
  std::optional<uint64_t> seq;
  std::vector<SeenMetric> metrics;
  size_t bytes = 0;
  Instant at;
};

/// Values lie in the same order in a metric and in a property, from the field `first`.
inline Value decode_value(protozero::pbf_reader& field, uint32_t first) {
  switch (field.tag() - first) {
    case 0:
    case 1: return field.get_int64();
    case 3: return field.get_double();
    case 4: return field.get_bool();
    case 5: return field.get_string();
    default: field.skip(); return {};
  }
}

inline Fields decode_properties(protozero::pbf_reader set) {
  Fields properties;
  for (size_t index = 0; set.next();) {
    if (set.tag() == 1) {
      properties.emplace_back(set.get_string(), Value());
      continue;
    }
    for (auto field = set.get_message(); field.next();) properties.at(index).second = decode_value(field, 3);
    ++index;
  }
  return properties;
}

inline SeenMetric decode_metric(protozero::pbf_reader field) {
  SeenMetric metric;
  while (field.next()) {
    switch (field.tag()) {
      case 1: metric.name = field.get_string(); break;
      case 3: metric.time = field.get_uint64(); break;
      case 5: metric.is_historical = field.get_bool(); break;
      case 9: metric.properties = decode_properties(field.get_message()); break;
      default: metric.value = decode_value(field, 10);
    }
  }
  return metric;
}

inline Seen decode(const Outgoing& message, Instant at) {
  Seen seen{
      .what = message.topic.substr(std::string_view("spBv1.0/G/").size()), .bytes = message.payload.size(), .at = at};
  seen.what.erase(seen.what.find("/N"), 2);
  for (protozero::pbf_reader field(message.payload); field.next();) {
    if (field.tag() == 2) {
      seen.metrics.push_back(decode_metric(field.get_message()));
    } else if (field.tag() == 3) {
      seen.seq = field.get_uint64();
    } else {
      field.skip();
    }
  }
  return seen;
}

using FillMetric = std::function<void(protozero::pbf_writer&)>;

inline std::string command_payload(const std::string& metric, const FillMetric& fill, uint64_t timestamp = 1) {
  std::string bytes;
  protozero::pbf_writer payload(bytes);
  payload.add_uint64(1, timestamp);
  {
    protozero::pbf_writer field(payload, 2);
    field.add_string(1, metric);
    fill(field);
  }
  return bytes;
}

inline Catalog meter_catalog(const std::string& unit = "pH") {
  return {.points = {{.name = "ph", .unit = unit}},
          .settings = {{.name = "setpoint", .unit = unit, .write = Permission::operate},
                       {.name = "pin", .write = Permission::operate, .is_write_only = true, .is_secret = true}}};
}

struct NodeRig {
  SteppedClock clock;
  MemoryStore store;
  NodeMap map{.settings = {.group = "G", .node = "N"},
              .broker = {.urls = {BrokerUrl()}},
              .alarms = {{std::string(kGatewayDevice), {}}, {"a", {{"high"}}}, {"b", {}}}};
  std::optional<EdgeNode> node;
  std::shared_ptr<const Catalog> catalog = std::make_shared<const Catalog>(meter_catalog());
  std::vector<std::string> submitted;
  /// What has reached the host.
  std::vector<Seen> seen;
  /// Nothing arrives, either way.
  bool is_silent = false;
  bool confirms = true;
  bool echoes = true;
  bool is_asked = false;

  void start() {
    const auto dispatch = [this](const std::string& device, std::string json, const std::optional<Error>& refusal) {
      refusal ? node->hear(device, Answer{std::nullopt, refusal->message}) : submitted.push_back(std::move(json));
    };
    node.emplace(map, store, clock, EdgeNode::Gateway{"1.0", dispatch, [] { return UplinkStats(); }});
  }
  /// With device `a` alive, and the births out of sight.
  void start_born(const LinkLimits& limits = {}) {
    start();
    revive("a");
    connect(limits);
    pass(3s);
    seen.clear();
  }
  void connect(const LinkLimits& limits = {}) {
    is_silent = is_asked = false;
    node->connected(BdSeq{7}, limits);
    node->subscribed();
  }
  void describe(const std::string& device) {
    node->hear(device, DeviceInfo{.ts = clock.date, .commands = Permission::operate, .catalog = catalog});
  }
  void revive(const std::string& device) {
    node->hear(device, Availability{clock.date, true});
    describe(device);
  }
  void read(Sample sample, const std::string& device = "a") {
    node->hear(device, Reading{clock.date, catalog, {std::move(sample)}});
  }
  void read(double value, const std::string& device = "a") { read(Sample::good(value), device); }
  void receive(std::string topic, std::string payload) {
    node->receive({std::move(topic), std::move(payload)}, clock.now());
  }
  void ask_rebirth() {
    receive("spBv1.0/G/NCMD/N", command_payload("Node Control/Rebirth", [](auto& field) { field.add_bool(14, true); }));
  }
  void state(bool online, int timestamp, const std::string& host = "scada") {
    receive("spBv1.0/STATE/" + host, fmt::format(R"({{"online":{},"timestamp":{}}})", online, timestamp));
  }

  void turn() {
    std::vector<Outgoing> births;
    while (auto message = node->next()) {
      if (is_silent) continue;
      seen.push_back(decode(*message, clock.now()));
      if (echoes && message->topic.find("BIRTH") != std::string::npos) births.push_back(*std::move(message));
    }
    for (const Outgoing& birth : births) receive(birth.topic, birth.payload);
    if (node->ask_confirmation()) is_asked = true;
    if (confirms && !is_silent && std::exchange(is_asked, false)) node->confirmed();
    node->keep_up();
  }
  void pass(Duration time) {
    for (const Instant end = clock.now() + time; clock.now() < end; clock.steady += 50ms, clock.date += 50ms) turn();
  }

  [[nodiscard]] std::vector<std::string> kinds() const {
    std::vector<std::string> all;
    for (const Seen& message : seen) {
      if (message.what != "NDATA") all.push_back(message.what);
    }
    return all;
  }
  [[nodiscard]] std::vector<SeenMetric> metrics(std::string_view what, std::string_view name) const {
    std::vector<SeenMetric> all;
    for (const Seen& message : seen) {
      for (const SeenMetric& metric : message.metrics) {
        if (message.what.find(what) != std::string::npos && metric.name == name) all.push_back(metric);
      }
    }
    return all;
  }
  [[nodiscard]] std::vector<double> values(bool historical, const std::string& device = "a") const {
    std::vector<double> all;
    for (const SeenMetric& metric : metrics("DDATA/" + device, "ph")) {
      if (metric.is_historical == historical) all.push_back(as_number(metric.value).value_or(-1));
    }
    return all;
  }
  [[nodiscard]] int64_t counter(std::string_view name) const {
    return std::get<int64_t>(metrics("N", name).back().value);
  }
};

}  // namespace penstock::sparkplug
