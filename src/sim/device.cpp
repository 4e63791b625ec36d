#include "sim/device.h"

#include <algorithm>
#include <utility>

namespace penstock::sim {
namespace {

constexpr size_t kWritesKept = 10000;

void bind_serial(Options& options, Link& link) {
  options.integer("baud", link.baud, 50, 4000000);
  options.bind("format", "like 8N1 or 7E2", [&link](const std::string& text) -> std::function<void()> {
    const auto among = [&](size_t at, std::string_view set) { return set.find(text[at]) != std::string_view::npos; };
    if (text.size() != 3 || !among(0, "78") || !among(1, "NEO") || !among(2, "12")) return {};
    return [&link, text] { link.format = text; };
  });
}

int neighbour_of(int address) { return address == 94 ? 93 : 94; }

/// An RTU device knows that a request has ended only after 3.5 characters of silence.
Span end_of_request(const Link& link) {
  return link.protocol == Protocol::modbus_rtu ? std::max<Span>(link.character_time() * 7 / 2, 1750us) : 0s;
}

}  // namespace

Device::Device(std::string device_name, Playable playable)
    : name(std::move(device_name)), model(std::move(playable.model)), instrument(std::move(playable.instrument)) {}

Outcome<> Device::configure(Options& options, bool created) {
  Link& link = instrument->link;
  if (created) options.choice("protocol", link.protocol, protocol_names());
  options.integer("address", link.address, 0, link.protocol == Protocol::jenco ? 127 : 255);
  bind_serial(options, link);
  options.duration("turnaround", turnaround_);
  options.duration("min_silence", min_silence_);
  options.duration("sleep", sleeps_after_);
  options.flag("babble", babbling);
  options.flag("drift", instrument->water.drift);
  instrument->water.sensor.bind(options);
  instrument->bind_settings(options);

  const bool shinko = link.protocol == Protocol::shinko;
  if (auto applied = options.apply(); !applied || !created) return applied;
  const auto protocols = instrument->protocols();
  if (std::ranges::find(protocols, link.protocol) == protocols.end()) {
    return failure(model.name + " does not speak " + link.protocol_name());
  }
  if (shinko && link.protocol != Protocol::shinko) {
    if (!options.has("address")) link.address = 1;
    if (!options.has("format") && link.protocol != Protocol::modbus_ascii) link.format = "8N1";
  }
  framing_ = make_framing(link.protocol);
  return {};
}

void Device::advance(Time now) {
  while (!late_writes_.empty() && late_writes_.begin()->first <= now) {
    const auto late = late_writes_.extract(late_writes_.begin());
    instrument->advance(late.key());
    execute(late.mapped(), late.key());
  }
  instrument->water.advance(now);
  instrument->advance(now);
}

std::vector<Burst> Device::hear(const Arrival& arrival) {
  const Link& link = instrument->link;
  if (!on || (arrival.baud && *arrival.baud != link.baud)) return {};
  std::vector<Burst> bursts;
  for (const Request& request :
       framing_->hear(arrival.bytes, {link.address, instrument->general_address()}, arrival.time)) {
    const bool opens_exchange = link.protocol != Protocol::jenco || request.call;
    if (opens_exchange && min_silence_ > 0s && arrival.silence < min_silence_) {
      ++counts.too_soon;
      framing_ = make_framing(link.protocol);
      break;
    }
    answer(request, arrival, bursts);
  }
  std::erase_if(faults, [](const Fault& fault) { return fault.spent(); });
  return bursts;
}

void Device::answer(const Request& request, const Arrival& arrival, std::vector<Burst>& bursts) {
  using enum Fault::Kind;
  advance(arrival.time);
  Strikes strikes;
  for (Fault& fault : faults) {
    if (!strikes.contains(fault.kind) && fault.strikes(request)) strikes[fault.kind] = &fault;
  }
  counts.faults += std::ssize(strikes);
  const bool was_asleep = sleeps_after_ > 0s && arrival.time > asked_at_ + sleeps_after_;
  asked_at_ = arrival.time;
  if (strikes.contains(miss) || was_asleep) {
    if (request.call) framing_ = make_framing(Protocol::jenco);
    return;
  }
  if (!request.call) ++counts.requests;
  if (!request.call && !request.is_write()) ++reads[request.start];

  // Taken first: a change of baud rate is acknowledged at the old one.
  const Link link = instrument->link;
  const Response response = respond(request, strikes, arrival.time);
  if (response.refusal != 0) ++counts.refusals;
  if (response.silent || request.broadcast || strikes.contains(drop) || strikes.contains(lose_ack)) return;
  if (!request.call) ++counts.replies;

  const Span character = arrival.paced ? link.character_time() : 0s;
  Time start = arrival.time;
  if (arrival.paced) start += character * std::ssize(arrival.bytes) + end_of_request(link) + turnaround_;
  if (strikes.contains(delay)) start += strikes[delay]->time;
  const auto send = [&](Bytes bytes, Span pause) { bursts.push_back({start, std::move(bytes), character, pause}); };
  const Span between_frames = character * 4;

  Bytes bytes = frame(request, response, strikes);
  if (!withheld_.empty()) send(std::exchange(withheld_, {}), between_frames);
  if (strikes.contains(stray)) send(stray_frame(request, response), between_frames);
  if (strikes.contains(both)) {
    withheld_ = std::move(bytes);
  } else if (strikes.contains(split)) {
    const auto middle = bytes.begin() + std::ssize(bytes) / 2;
    send({bytes.begin(), middle}, between_frames);
    send({middle, bytes.end()}, strikes[split]->time);
  } else {
    send(std::move(bytes), bursts.empty() ? 0s : between_frames);
  }
}

Response Device::respond(const Request& request, const Strikes& strikes, Time now) {
  using Kind = Fault::Kind;
  if (strikes.contains(Kind::refuse)) return refuse(static_cast<uint8_t>(strikes.at(Kind::refuse)->code));
  if (!request.bad_checksum) {
    if (strikes.contains(Kind::late_write)) late_writes_.emplace(now + strikes.at(Kind::late_write)->time, request);
    if (strikes.contains(Kind::late_write) || strikes.contains(Kind::ignore_write) ||
        strikes.contains(Kind::wrong_register) || strikes.contains(Kind::wrong_value)) {
      return {};
    }
  }
  Response response = execute(request, now);
  if (request.is_write() || forced.empty()) return response;
  for (int i = 0; i < std::ssize(response.data); ++i) {
    const auto cell = forced.find({static_cast<Table>(request.function), request.start + i});
    if (cell != forced.end()) response.data[i] = cell->second;
  }
  return response;
}

Response Device::execute(const Request& request, Time now) {
  Response response = instrument->serve(request, now);
  if (request.is_write() && response.refusal == 0 && !response.silent) {
    writes.push_back({now, request});
    if (writes.size() > kWritesKept) writes.pop_front();
  }
  return response;
}

Bytes Device::frame(Request request, Response response, const Strikes& strikes) const {
  using enum Fault::Kind;
  if (strikes.contains(wrong_register)) ++request.start;
  if (strikes.contains(wrong_value)) {
    ++request.count;
    for (uint16_t& value : request.values) ++value;
  }
  if (strikes.contains(wrong_address)) request.address = neighbour_of(request.address);
  if (strikes.contains(wrong_count)) response.data.insert(response.data.end(), 8, 0);
  if (strikes.contains(wrong_transaction)) request.transaction ^= 0x8000;
  Bytes bytes = framing_->reply(request, response);
  if (strikes.contains(wrong_length)) ++bytes[5];
  if (strikes.contains(corrupt)) framing_->corrupt(bytes, strikes.at(corrupt)->random);
  if (strikes.contains(truncate)) bytes.resize(bytes.size() / 2);
  if (strikes.contains(noise_before)) bytes.insert(bytes.begin(), static_cast<uint8_t>(strikes.at(noise_before)->byte));
  if (strikes.contains(noise_after)) bytes.push_back(static_cast<uint8_t>(strikes.at(noise_after)->byte));
  return bytes;
}

/// The same answer from a neighbour, with other values, so that taking it for the right one shows.
Bytes Device::stray_frame(Request request, Response response) const {
  request.address = neighbour_of(request.address);
  for (uint16_t& word : response.data) word ^= 0x0155;
  return framing_->reply(request, response);
}

}  // namespace penstock::sim
