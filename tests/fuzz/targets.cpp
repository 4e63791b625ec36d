// One libFuzzer program for every parser of ours. $PENSTOCK_FUZZ names the target.
#include <fuzzer/FuzzedDataProvider.h>
#include <openssl/sha.h>

#include <cstdlib>
#include <nlohmann/json.hpp>

#include "broker/transport/http_head.h"
#include "broker/transport/layer.h"
#include "config/map/load.h"
#include "drivers/fake_instrument.h"
#include "drivers/models.h"
#include "import/import_table.h"
#include "messages/command_parser.h"
#include "messages/payloads.h"
#include "model/jenco_pages.h"
#include "model/local_time.h"
#include "model/text.h"
#include "protocol/master.h"
#include "report/csv_writer.h"
#include "report/markup.h"
#include "simulated_wire.h"
#include "sparkplug/primary_host.h"
#include "sparkplug/write_rules.h"
#include "web/http_server.h"

namespace penstock {
namespace {

void require(bool holds) {
  if (!holds) std::abort();
}

const ModelList& models() {
  static const ModelList all = built_in_models();
  return all;
}

void require_printable(const LoadErrors& errors) {
  require(!errors.empty());
  for (const std::string& error : errors) require(error == printable(error));
}

/// Whatever the instrument answers, all that a driver tells makes valid JSON, and only a bad point is null.
void exercise_driver(const DeviceConfig& device, const std::function<Words(const Request&)>& answer) {
  FakeInstrument instrument;
  instrument.intercept = [&](const Request& request) { return answer(request); };
  const auto driver = make_driver(device);
  if (const auto scan = instrument.run(driver->poll(instrument.channel))) {
    require(scan->samples.size() == driver->catalog()->points.size());
    for (const Sample& sample : scan->samples) require(is_null(sample.value) == (sample.quality == Quality::bad));
    require(nlohmann::json::accept(payload::reading("d", {}, {{}, driver->catalog(), scan->samples})));
  }
  if (const auto settings = instrument.run(driver->read_settings(instrument.channel))) {
    require(nlohmann::json::accept(payload::settings({}, *settings)));
    for (const SettingValue& setting : *settings) {
      if (!find_named(driver->catalog()->settings, setting.name)->write) continue;
      const Wanted wanted{setting.value, {}};
      const auto plan = instrument.run(driver->plan_write(instrument.channel, setting.name, wanted));
      require(!plan || plan->write.count == plan->read_back.count);
    }
  }
}

Request any_request(FuzzedDataProvider& input, Protocol protocol) {
  if (protocol == Protocol::jenco) return jenco::request(input.PickValueInArray<uint16_t>({0, 3, 4, 5, 6, 11, 17, 30}));
  const auto function =
      static_cast<Function>(protocol == Protocol::shinko ? input.PickValueInArray({3, 6})
                                                         : input.PickValueInArray({1, 2, 3, 4, 5, 6, 15, 16}));
  const bool single =
      protocol == Protocol::shinko || function == Function::write_coil || function == Function::write_register;
  const auto start = input.ConsumeIntegral<uint16_t>();
  const uint16_t count = single ? 1 : input.ConsumeIntegralInRange<uint16_t>(1, 123);
  return function <= Function::read_input ? Request::read(function, start, count)
                                          : Request::write(function, start, Words(count, 1));
}

void fuzz_reply(Protocol protocol, FuzzedDataProvider& input) {
  SimulatedWire wire;
  Line line(wire, wire.clock, input.ConsumeBool(), {});
  Master master(line, [](const TraceEvent&) {}, protocol == Protocol::jenco);
  const Request request = any_request(input, protocol);
  wire.on_frame = [&](const Bytes& frame) {
    if (input.ConsumeBool()) wire.arrive_after(1ms, frame);
    for (Duration delay = 2ms; input.ConsumeBool(); delay += 1ms * input.ConsumeIntegral<uint8_t>()) {
      const Bytes lump = text_bytes(input.ConsumeRandomLengthString(600));
      // No fuzzer would hit on a CRC by itself.
      if (!lump.empty())
        wire.arrive_after(delay, protocol == Protocol::modbus_rtu && input.ConsumeBool() ? with_crc(lump) : lump);
    }
  };
  const Instant start = wire.clock.now();
  const Outcome outcome = master.exchange({protocol}, request).outcome;
  require(wire.clock.now() - start < 6s);
  if (!outcome) return;
  const bool acknowledgement = request.changes_instrument() && protocol != Protocol::jenco;
  require(outcome->size() == (acknowledgement ? 0 : request.count));
  if (protocol != Protocol::jenco) return;

  // The driver trusts a page that has passed.
  const std::map<uint16_t, std::string> others{{0, "+1.413+025.0+12.00+0.7071.0000+02.00\x05\x48"},
                                               {3, "1.00  RANG08+00025+02.001.0000"},
                                               {4, "HIGH  +2.000LOW   +1.000+0.050"},
                                               {5, "+0.000+5.000"},
                                               {6, "HIGH  +030.0+001.0+00001******"},
                                               {30, "06308CT   "}};
  exercise_driver({.model = {models().back()}}, [&](const Request& asked) {
    return asked == request ? *outcome : Words(others.at(asked.start).begin(), others.at(asked.start).end());
  });
}

void fuzz_command(std::string_view text) {
  const auto parsed = parse_command(text);
  if (parsed) require(!parsed->id.empty() && is_utf8(parsed->id) && nlohmann::json::accept(text));
  const CommandResult result = parsed ? CommandResult{.id = parsed->id, .fields = {{"value", parsed->wanted.value}}}
                                      : CommandResult{.id = parsed.error().id, .error = parsed.error().error};
  require(nlohmann::json::accept(payload::result(result)));
}

/// Whatever is taken becomes a command that asks for just what was written.
void fuzz_sparkplug(std::string_view bytes) {
  using namespace sparkplug;
  PrimaryHost().hear(bytes);
  const auto command = read_command(bytes);
  if (!command) return require(command.error() == printable(command.error()));
  const uint64_t timestamp = command->timestamp.value_or(0);
  require(check_age(timestamp, 1min, WallTime()).has_value() == (timestamp <= 60'000));
  for (const Write& write : command->writes) {
    require(metric_in_command_id(command_id(timestamp, write.metric)) == write.metric);
    for (const DataType type : {DataType::float64, DataType::boolean, DataType::string}) {
      for (const char* metric : {"Settings/s", "Alarms/a/Limit", "Alarms/a/Acknowledged"}) {
        const Declaration declared{metric, type};
        if (declared.name.ends_with("Acknowledged") && type != DataType::boolean) continue;
        const auto json = command_for({metric, write.value}, timestamp, &declared);
        if (!json || json->size() > kLongestCommand) continue;
        const auto parsed = parse_command(*json);
        require(parsed.has_value());
        const Value& asked = parsed->wanted.value;
        require(parsed->action == Action::acknowledge ? *write.value == Value(true)
                : as_number(asked)                    ? as_number(asked) == as_number(*write.value)
                                                      : asked == *write.value);
      }
    }
    const Declaration declared{write.metric, DataType::boolean};
    const auto json = command_for(write, timestamp, &declared);
    require(nlohmann::json::accept(json ? *json : payload::result({.id = write.metric, .error = json.error()})));
  }
}

/// What a proxy or a WebSocket server sends, cut anywhere. The latter's handshake is answered rightly for most inputs.
void fuzz_transport(FuzzedDataProvider& input) {
  const bool is_proxy = input.ConsumeBool();
  const auto layer = is_proxy ? make_proxy_layer({}, {"broker", 1})
                              : make_websocket_layer({.address = {"broker", 1}, .websocket_path = "/"});
  Passage below;
  Passage above;
  require(layer->pass(below, above).has_value());
  if (!is_proxy && input.ConsumeIntegralInRange(0, 3) > 0) {
    const std::string proven =
        below.to_broker.substr(below.to_broker.find("Key: ") + 5, 24) + "258EAFA5-E914-47DA-95CA-C5AB0DC85B11";
    std::array<unsigned char, SHA_DIGEST_LENGTH> digest{};
    SHA1(reinterpret_cast<const unsigned char*>(proven.data()), proven.size(), digest.data());
    below.from_broker =
        "HTTP/1.1 101 OK\r\nSec-WebSocket-Accept: " + base64(std::string(digest.begin(), digest.end())) + "\r\n\r\n";
    require(layer->pass(below, above).has_value() && layer->unanswered().empty());
  }
  for (size_t sent = 0; input.remaining_bytes() > 0;) {
    const std::string piece = input.ConsumeRandomLengthString();
    sent += piece.size();
    below.from_broker += piece;
    if (const auto passed = layer->pass(below, above); !passed)
      return require(passed.error() == printable(passed.error()));
    require(above.from_broker.size() <= sent);
  }
}

/// What is typed after `--from` or in the page's address, and users' text on its way into a page or a spreadsheet.
void fuzz_typed(std::string_view text) {
  const auto time = parse_typed_time(text, WallTime(24h * 20'000));
  require(time ? time->from <= time->to && local_day_around(time->from).contains(time->from)
               : time.error() == printable(time.error()));
  const PageRequest request{"/", text};
  if (request.has_only({"from"})) require(request.parameter("to").empty());
  require(as_markup(text).find_first_of("<>\"") == std::string::npos);
  const std::string line = csv_line({std::string(text)}, CsvDialect::decimal_point);
  require(line.find('\n') == line.size() - 1 &&
          std::string_view("=+-@").find(line[line.find_first_not_of(" \"")]) == std::string_view::npos);
}

void fuzz_bus_map(std::string_view text) {
  // These name files, and a fuzzer must not go reading around the machine.
  for (const char* key : {"_file", "_dirs"}) {
    if (text.find(key) != std::string_view::npos) return;
  }
  const auto map = parse_bus_map(text, "/nonexistent/map.yaml", models());
  if (!map) return require_printable(map.error());
  for (const PortConfig& port : map->ports) {
    for (const DeviceConfig& device : port.devices) {
      for (const auto& planned : make_driver(device)->poll_plan())
        require(wire_time(device.endpoint, planned.request) >= 0s);
    }
  }
}

void fuzz_profile(std::string_view text) {
  const auto model = parse_profile(text, "profile.yaml");
  if (!model) return require_printable(model.error());
  for (const uint16_t word : Words{0x0000, 0x0001, 0x020E, 0x7FFF, 0xFFFF}) {
    exercise_driver({.model = {*model}},
                    [word, has_start = (*model)->profile->start.has_value()](const Request& request) {
                      require(request.start + request.count <= 0x10000);
                      if (request.changes_instrument()) {
                        require(has_start);
                        return Words();
                      }
                      require(request.count >= 1);
                      const bool bits = request.function <= Function::read_discrete_inputs;
                      require(request.count <= (bits ? 2000 : 125));
                      return Words(request.count, bits ? word & 1 : word);
                    });
  }
}

/// Whatever a table holds, its profile loads, writes nothing, and is safe for a terminal.
void fuzz_table(std::string_view text) {
  using importer::Numbering;
  for (const importer::Choices& choices :
       {importer::Choices{"m"}, {"m", Numbering::modicon}, {"m", Numbering::wire, Function::read_holding, "CDAB"}}) {
    const auto imported = importer::import_table(text, choices);
    if (!imported) {
      require_printable(imported.error());
      require(!imported.error().front().starts_with("the profile would not load"));
      continue;
    }
    std::string one_line = imported->profile;
    std::erase(one_line, '\n');
    require(one_line == printable(one_line));
    const auto model = parse_profile(imported->profile, "profile.yaml");
    require(model && (*model)->catalog.points.size() == imported->rows_taken && (*model)->catalog.settings.empty());
  }
}

}  // namespace
}  // namespace penstock

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace penstock;
  static const char* const chosen = std::getenv("PENSTOCK_FUZZ");  // NOLINT(concurrency-mt-unsafe): one thread
  const std::string_view target = chosen != nullptr ? chosen : "";
  const std::string_view text(reinterpret_cast<const char*>(data), size);
  FuzzedDataProvider input(data, size);
  if (target == "command") {
    fuzz_command(text);
  } else if (target == "sparkplug") {
    fuzz_sparkplug(text);
  } else if (target == "transport") {
    fuzz_transport(input);
  } else if (target == "typed") {
    fuzz_typed(text);
  } else if (target == "bus-map") {
    fuzz_bus_map(text);
  } else if (target == "profile") {
    fuzz_profile(text);
  } else if (target == "table") {
    fuzz_table(text);
  } else {
    const auto* protocol = std::ranges::find(kProtocols, target, &ProtocolTraits::name);
    require(protocol != kProtocols.end());
    fuzz_reply(protocol->protocol, input);
  }
  return 0;
}
