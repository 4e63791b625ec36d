#include "config/profile/profile.h"

#include "config/loading.h"

namespace penstock {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

std::string point_profile(std::string_view keys) { return fmt::format("model: m\npoints: [{{name: p, {}}}]\n", keys); }

std::string procedure_profile(std::string_view keys) {
  return fmt::format("{}procedures: [{{name: q, {}}}]", point_profile("holding: 0"), keys);
}

std::string step_profile(std::string_view keys) {
  return procedure_profile(
      fmt::format("arguments: [{{name: x, range: {{min: 0, max: 700}}}}], steps: [{{name: s, message: m, {}}}]", keys));
}

/// The requests of a poll of one-register points.
std::vector<std::string> requests_for(std::string_view reads, const std::vector<std::string>& points) {
  std::string text = fmt::format("model: m\nreads: {{{}}}\npoints:\n", reads);
  for (size_t i = 0; i < points.size(); ++i) text += fmt::format("- {{name: p{}, {}}}\n", i, points[i]);
  const auto model = parse_profile(text, "p.yaml");
  if (!model) return model.error();
  std::vector<std::string> requests;
  for (const auto& block : (*model)->profile->poll_plan.blocks) {
    requests.push_back(fmt::format("{}:{}+{}", static_cast<int>(block.at.table), block.at.address, block.at.count));
  }
  return requests;
}

const Procedure& shipped_procedure(std::string_view model_name, std::string_view name) {
  for (const auto& model : shipped_profiles()) {
    for (const Procedure& procedure : model->profile->procedures) {
      if (model->name == model_name && procedure.info.name == name) return procedure;
    }
  }
  throw std::runtime_error("no such procedure");
}

TEST(ProfileFile, MergesReadsWithinItsRules) {
  const std::vector<std::string> gappy{"holding: 13", "holding: 10", "holding: 12"};
  EXPECT_THAT(requests_for("", gappy), ElementsAre("3:10+1", "3:12+2"));
  EXPECT_THAT(requests_for("max_hole: 1", gappy), ElementsAre("3:10+4"));
  EXPECT_THAT(requests_for("max_hole: 1, max_registers: 3", gappy), ElementsAre("3:10+3", "3:13+1"));
  EXPECT_THAT(requests_for("max_hole: 9, spans: [{holding: 0, to: 12}, {modicon: 40014, to: 40020}]", gappy),
              ElementsAre("3:10+3", "3:13+1"));
  EXPECT_THAT(requests_for("max_registers: 2", {"holding: 0", "holding: 1, type: float32"}),
              ElementsAre("3:0+1", "3:1+2"));
  EXPECT_THAT(requests_for("max_bits: 2", {"coil: 0", "coil: 1", "coil: 2", "discrete: 3", "input: 4", "holding: 5"}),
              ElementsAre("4:4+1", "3:5+1", "2:3+1", "1:0+2", "1:2+1"));
  EXPECT_THAT(requests_for("", {"holding: 0", "holding: 1, interval: 1min"}), ElementsAre("3:0+1", "3:1+1"));
  EXPECT_THAT(requests_for("", {"holding: 9, decimals: {holding: 0}"}), ElementsAre("3:9+1", "3:0+1"));
}

TEST(ProfileFile, EachNumberingGivesTheWireAddress) {
  for (const auto* address : {"holding: 26", "holding: 026", "holding: 0x001A", "modicon: 40027", "modicon: 400027"}) {
    EXPECT_THAT(requests_for("", {address}), ElementsAre("3:26+1"));
  }
  EXPECT_THAT(requests_for("", {"modicon: 00001", "modicon: 10002", "modicon: 30003", "holding: 0x9C5B"}),
              ElementsAre("4:2+1", "3:40027+1", "2:1+1", "1:0+1"));
}

TEST(ProfileFile, CatalogIsInPublishedUnits) {
  const auto model = parse_profile(
      point_profile("holding: 0, scale: 0.001, unit: MS/CM, range: {min: 0.001, max: 1.413}, write: operate"),
      "p.yaml");
  ASSERT_EQ(joined_errors(model), "");
  const Catalog& catalog = (*model)->catalog;
  EXPECT_EQ(catalog.points[0].unit, "uS/cm");
  EXPECT_EQ(catalog.points[0].range, (Range{1, 1413}));
  EXPECT_EQ(catalog.settings.at(0).step, 1);
  EXPECT_EQ(catalog.settings[0].write, Permission::operate);
  EXPECT_THAT(names_of(catalog.alarms), ElementsAre("p_over_range", "p_under_range"));
}

TEST(ProfileFile, WatchesNoTrimThatCannotBeRead) {
  const auto model =
      parse_profile(procedure_profile("kind: calibration, steps: [{name: s, message: m, operator: {trim: blind}}, "
                                      "{name: t, message: m, operator: {trim: seen}}]") +
                        "\nsettings: [{name: blind, holding: 1, write: operate, write_only: true}, "
                        "{name: seen, holding: 2, write: operate}]",
                    "p.yaml");
  ASSERT_EQ(joined_errors(model), "");
  EXPECT_THAT((*model)->catalog.points.front().calibrated_by, ElementsAre("seen"));
}

TEST(ProfileFile, RefusesMistakesWithARemedy) {
  const std::string good = point_profile("holding: 0");
  const std::vector<Mistake> mistakes{
      {"model: m", "points is missing"},
      {point_profile("unit: pH"), "add one of holding, input, coil, discrete, modicon"},
      {point_profile("holding: 40027"), "p.yaml:2:20: holding 40027 looks like five-digit numbering"},
      {point_profile("input: 300001"), "looks like five-digit numbering"},
      {point_profile("modicon: 26"), "not a five- or six-digit number"},
      {point_profile("modicon: 40000"), "not a five- or six-digit number"},
      {point_profile("holding: 0xFFFF, type: float32"), "past the last register"},
      {point_profile("holding: 0, type: float"), "did you mean \"float32\"?"},
      {point_profile("holding: 0, type: string"), "registers is missing"},
      {point_profile("holding: 0, registers: 2"), "string and hex"},
      {point_profile("holding: 0, byte_order: CDAB"), "no effect"},
      {point_profile("holding: 0, bits: 8-16"), "write it like 8-15"},
      {point_profile("holding: 0, type: float32, bit: 1"), "one register"},
      {point_profile("coil: 0, type: int16"), "single bit"},
      {point_profile("coil: 0, scale: 2"), "is for numbers"},
      {point_profile("holding: 0, scale: 0"), "every value the same"},
      {point_profile("holding: 0, scale: 0.1, decimals: 1"), "keep one"},
      {point_profile("holding: 0, sentinels: {0x10000: x}"), "fits in 16 bits"},
      {point_profile("holding: 0, sentinels: {0x8000: x, -32768: y}"), "the same number"},
      {point_profile("holding: 0, labels: {0: a, 1: A}, write: operate"), "twice"},
      {point_profile("holding: 0, unit_code: {holding: 1, codes: {0: mV}}"), "needs a unit"},
      {point_profile("holding: 0, unit: pH, unit_code: {holding: 1, codes: {0: mV}}"), "no unit that converts to pH"},
      {point_profile("holding: 0, interval: 1s"), "at least one point"},
      {point_profile("input: 0, write: operate"), "inputs cannot be written"},
      {point_profile("holding: 0, write_function: 16"), "needs write"},
      {point_profile("holding: 0, write: operate, write_function: 5"), "function 6 or 16"},
      {point_profile("holding: 0, type: int32, write: operate") + "write_functions: 6", "in halves"},
      {point_profile("holding: 0, type: int64") + "reads: {max_registers: 2}", "needs 4 registers"},
      {good + "reads: {spans: [{holding: 1, to: 5}]}", "does not lie inside"},
      {good + "reads: {spans: [{holding: 0, to: 5}, {holding: 5, to: 9}]}", "overlaps"},
      {good + "serial: 9600 7E1", "needs 8"},
      {good + "ask_temperature_unit: true", "needs a point with the unit degC"},
      {good + "exceptions: {256: busy}", "not an exception code"},
      {good + "settings: [{name: a, holding: 0}, {name: a, holding: 1}]", "taken already"},
      {good + "settings: [{name: a, holding: 0, write: operate, role: address}]", "must be service"},
      {good + "settings: [{name: a, holding: 0, write: service, role: address}]", "range inside"},
      {good + "settings: [{name: a, holding: 0, write: service, role: baud_rate}]", "labels that are the rates"},
      {good + "alarms: [{name: offline, coil: 0}]", "the gateway's own"},
      {good + "alarms: [{name: a, holding: 0}]", "the value to look for is missing"},
      {good + "alarms: [{name: a, holding: 0, mask: 0xF0, is: 1}]", "can never match"},
      {good + "alarms: [{name: a, coil: 0, invalidates: x}]", "has no point \"x\""},
      {point_profile("holding: 0, range: {max: 1}") + "alarms: [{name: p_over_range, coil: 0}]", "taken already"},
      {good + "procedures: [{name: field_calibrate}]", "every device has"},
      {procedure_profile("in_gateway: {method: ph_buffers, point: p}"), "must have the unit pH"},
      {procedure_profile("in_gateway: {method: standards, point: p}, kind: plain"), "does not apply"},
      {procedure_profile("steps: []"), "add a step"},
      {procedure_profile("steps: [{name: s, message: 'a {b}', operator: {}}]"), "has no argument \"b\""},
      {procedure_profile("kind: calibration, steps: [{write: {coil: 0, value: 1}}]"), "begin a calibration with"},
      {procedure_profile("steps: [], cleanup: [{operator: {}}]"), "use only writes"},
      {step_profile("write: {holding: 0, argument: x, scale: 0.01}"), "does not fit in a register"},
      {step_profile("write: {holding: 0, argument: y}"), "has no argument \"y\""},
      {point_profile("holding: [1, 2, 3], type: uint32"), "lists 3 addresses"},
      {point_profile("holding: [1, 5], type: uint32, write: operate"), "several requests"},
      {point_profile("holding: 0, fraction: {holding: 1}"), "scale is missing"},
      {point_profile("holding: 0, unit: m, publish_as: bar"), "cannot be converted"},
      {point_profile("holding: 1, type: float32") + "reads: {blocks: {holding: 2, to: 5}}", "partly in one"},
      {point_profile("holding: 0, unit: W, publish_as: mw"), "write mW or MW"},
      {point_profile("holding: 0, unit: mw, publish_as: kW"), "write mW or MW"},
      {good + "settings: [{name: a, holding: 0, secret: true}]", "needs write"},
      {good + "settings: [{name: a, holding: 0, decimals: {holding: 1}, write: operate, write_only: true}]",
       "fixed scale"},
      {good + "after_set: [{write: {holding: 0, value: 1}}]", "no writable setting"},
      {good + "start: {each_poll: true}", "does nothing"},
      {good + "start: {steps: [{write: {holding: 0, argument: x}}]}", "is for a procedure"},
      {good + "examples: [{request: 01 03, reply: 01 03}]", "what it means"},
      {"model: m\nextends: twinno-t600-ph", "no profile"},
      {step_profile("write: {holding: 0, values: [{type: uint8, value: 1}]}"), "half a register"},
      {step_profile("write: {holding: 0, values: [1, 2], write_function: 6}"), "in halves"},
      {step_profile("write: {holding: 0, word: 7}"), "is for a coil"},
      {step_profile("write: {holding: 0, type: string, registers: 1, value: abc}"), "does not fit"},
      {step_profile("write: {coil: 0, value: 2}"), "from 0 to 1"},
      {step_profile("require: {holding: 0, changes: true}"), "unknown key \"changes\""},
      {step_profile("await: {until: {coil: 0}}"), "timeout is missing"},
      {step_profile("operator: {trim: x}"), "has no setting \"x\""},
      {procedure_profile("kind: calibration, steps: [{name: s, message: m, read: {holding: 1}}]"),
       "begin a calibration with an operator step"},
      {good + "start: {wait_from: {holding: 1, unit: s}}", "scale: 1000 for seconds"},
      {good + "start: {wait_from: {holding: 1, unit: ms, unit_code: {holding: 2, codes: {0: ms, 1: s}}}}",
       "scale: 1000 for seconds"},
  };
  for (const auto& [text, told] : mistakes) {
    EXPECT_THAT(joined_errors(parse_profile(text, "p.yaml")), HasSubstr(told)) << text;
  }
}

TEST(ProfileFile, NothingMayShowASecret) {
  for (const std::string secret :
       {"settings: [{name: pin, holding: 8, type: uint32, secret: true, write: service}]\n",
        "start: {steps: [{write: {holding: 7, values: [3, {secret: pin, type: uint32}]}}]}\n"}) {
    const std::vector<std::pair<std::string, std::string>> leaks{
        {point_profile("holding: 9"), "p.yaml:2:20: holding 0x0009 shares a register with a secret"},
        {point_profile("holding: 7, type: uint32"), "shares a register with a secret"},
        {point_profile("holding: 0, decimals: {holding: 8}"), "shares a register with a secret"},
        {point_profile("input: 8") + "holding_read_function: 4\n", "shares a register with a secret"},
        {point_profile("holding: 6") + "reads: {blocks: {holding: 6, to: 9}}\n", "in a block with a secret"},
        {point_profile("holding: 0") + "identity: [{name: i, holding: 8}]\n", "shares a register with a secret"},
        {point_profile("holding: 0") + "alarms: [{name: a, holding: 8, bit: 1}]\n", "shares a register with a secret"},
        {step_profile("require: {holding: 8, is: 1}") + "\n", "shares a register with a secret"},
        {step_profile("read: {holding: 7, registers: 2}") + "\n", "would read the register of a secret"},
        {step_profile("write: {holding: 8, bit: 1, value: 1}") + "\n", "would show a secret"},
        {step_profile("write: {holding: 8, argument: x}") + "\n", "arguments are recorded"}};
    for (const auto& [text, told] : leaks)
      EXPECT_THAT(joined_errors(parse_profile(text + secret, "p.yaml")), HasSubstr(told)) << text << secret;

    const auto model = parse_profile(
        "model: m\nreads: {max_hole: 4}\npoints: [{name: a, holding: 5}, {name: b, holding: 7}, {name: c, holding: "
        "10}]\n" +
            secret,
        "p.yaml");
    ASSERT_TRUE(model) << model.error().front();
    std::vector<Location> reads;
    for (const auto& block : (*model)->profile->poll_plan.blocks) reads.push_back(block.at);
    EXPECT_THAT(reads, ElementsAre(Location{Function::read_holding, 5, 3}, Location{Function::read_holding, 10, 1}));
  }
}

TEST(ProfileFile, AnExtensionChangesOnlyWhatItNames) {
  ModelList known{parse_profile(R"(
model: first
serial: 4800 8N1
reads: {max_hole: 3, max_registers: 9}
points:
  - {name: level, holding: 0, scale: 0.1, unit: m, range: {min: 0, max: 5}}
  - {name: spare, holding: 1}
  - {interval: 1min, points: [{name: hours, holding: 2}]}
examples: [{registers: {holding: 0, words: 1}, means: {level: 0.1}}])",
                                "first.yaml")
                      .value()};
  known.push_back(parse_profile(R"(
model: second
extends: first
reads: {max_hole: 0}
points: [{name: spare, remove: true}, {name: hours, unit: h}, {name: more, input: 7}])",
                                "second.yaml", known)
                      .value());
  const auto third =
      parse_profile("model: third\nextends: second\npoints: {name: level, input: 4, range: null, publish_as: cm}",
                    "third.yaml", known)
          .value();
  EXPECT_THAT(names_of(third->catalog.points), ElementsAre("level", "hours", "more"));
  const Profile& profile = *third->profile;
  const Field& level = profile.points[0].field;
  EXPECT_EQ(std::tie(level.at, level.scale.value, level.range, level.unit.published),
            std::tuple(Location{Function::read_input, 4}, 0.1, Range(), "cm"));
  EXPECT_EQ(std::tie(profile.points[1].field.interval, third->catalog.points[1].unit), std::tuple(1min, "h"));
  EXPECT_EQ(std::tie(profile.read_rules.max_hole, profile.read_rules.max_registers, third->protocols[0].serial.baud),
            std::tuple(0, 9, 4800));
  EXPECT_TRUE(profile.examples.empty());
  EXPECT_THAT(
      joined_errors(parse_profile("model: m\n\nextends: twinno-t6000-ph\npoints: {name: temperature, remove: true}",
                                  "m.yaml", shipped_profiles())),
      HasSubstr("m.yaml:3:1: this profile has no point"));
}

TEST(Units, ConvertThereAndBack) {
  const std::vector<std::tuple<const char*, const char*, double, double>> cases{
      {"V", "v", 230.2, 230.2},       {"m³/h", "L/s", 1, 0.2777778},   {"l/min", "m3/h", 50, 3},
      {"GPM", "L/min", 10, 37.85412}, {"mgd", "ML/d", 1, 3.785412},    {"mm", "m", 1234, 1.234},
      {"ft", "m", 10, 3.048},         {"psi", "bar", 14.5, 0.9997398}, {"MPa", "kPa", 0.101, 101},
      {"mW", "MW", 5e9, 5},           {"kWh", "MJ", 2, 7.2},           {"GJ/h", "kW", 3.6, 1000},
      {"°C", "degF", 21.5, 70.7},     {"degF", "K", 32, 273.15},       {"mNTU", "FNU", 120, 0.12},
      {"ppt", "g/L", 35, 35}};
  for (const auto& [from, to, value, expected] : cases) {
    const Unit unit = convert_unit(from, to).value_or(Unit());
    EXPECT_EQ(unit.to_published(to_decimal(value), false), expected) << from;
    EXPECT_NEAR(unit.from_published(expected, false), value, value * 1e-6) << from;
  }
  for (const auto& [from, to] : {std::pair{"m", "mH2O"}, {"mPa", "Pa"}, {"mWh", "Wh"}, {"W", "Wh"}, {"VA", "W"}})
    EXPECT_FALSE(convert_unit(from, to).has_value()) << from;
  for (const char* as_written : {"m³/h", "kwh", "Ntu"}) EXPECT_EQ(find_unit(as_written).published, as_written);
}

TEST(ShippedProfiles, TwinnoCalibratesInTheGateway) {
  const Procedure& ph = shipped_procedure("twinno-t6000-ph", "calibrate_ph");
  EXPECT_THAT(names_of(ph.info.arguments), ElementsAre("buffers", "points", "electrode"));
  EXPECT_EQ(std::get<GatewayCalibration>(ph.body).temperature_point, "temperature");
  const ArgumentInfo& orp = shipped_procedure("twinno-t6000-orp", "calibrate_orp").info.arguments.at(0);
  EXPECT_EQ(std::tie(orp.name, orp.unit, orp.range), std::tuple("standard", "mV", Range{-2000, 2000}));
  const ArgumentInfo& chlorine = shipped_procedure("twinno-t6555", "calibrate_standards").info.arguments.at(0);
  EXPECT_EQ(std::tie(chlorine.name, chlorine.most_values, chlorine.range), std::tuple("standards", 5U, Range{0, 20}));
}

TEST(ShippedProfiles, GlProceduresWriteWhatTheManualSays) {
  const auto writes = [](std::string_view name) {
    std::vector<std::string> found;
    const auto& body = std::get<InstrumentSteps>(shipped_procedure("gl-fcl1210", name).body);
    for (const auto* steps : {&body.steps, &body.cleanup}) {
      for (const Step& step : *steps) {
        const auto* write = std::get_if<WriteStep>(&step.action);
        if (write == nullptr) continue;
        EXPECT_EQ(write->request.function, Function::write_register);
        EXPECT_FALSE(write->confirm.empty());
        const auto* scaled = std::get_if<ScaledArgument>(&write->parts.at(0).source);
        found.push_back(fmt::format("{:X}={}{}", write->request.start,
                                    scaled != nullptr
                                        ? fmt::format("{}/{}", scaled->name, scaled->scale)
                                        : fmt::format("{:X}", std::get<Words>(write->parts[0].source).at(0)),
                                    write->once ? " once" : ""));
      }
    }
    return found;
  };
  EXPECT_THAT(writes("calibrate_slope"), ElementsAre("43=standard/0.01 once", "40=10"));
  EXPECT_THAT(writes("calibrate_zero"), ElementsAre("43=1 once", "40=10"));
  EXPECT_THAT(writes("clear_calibration"), ElementsAre("43=7FFF once", "40=10"));
  EXPECT_THAT(writes("factory_reset"), ElementsAre("40=50", "41=7FFF once", "40=10"));
  EXPECT_EQ(shipped_procedure("gl-fcl1210", "calibrate_slope").info.arguments.at(0).range, (Range{0.02, 20}));
  EXPECT_EQ(shipped_procedure("gl-fcl1210", "clear_calibration").info.permission, Permission::service);
  EXPECT_EQ(shipped_procedure("gl-fcl1210", "factory_reset").info.permission, Permission::service);

  const auto& zero = std::get<InstrumentSteps>(shipped_procedure("gl-fcl1210", "calibrate_zero").body);
  const Match& slope_bit = std::get<RequireStep>(zero.steps.front().action).holds;
  EXPECT_TRUE(slope_bit.address == 0x19 && matches(slope_bit, 2) && matches(slope_bit, 3) && !matches(slope_bit, 0));
  const auto& outcome = std::get<AwaitStep>(zero.steps.back().action);
  EXPECT_GT(outcome.timeout, 180s);
  ASSERT_EQ(outcome.failures.size(), 3U);
  EXPECT_TRUE(outcome.failures[2].poor_slope && matches(outcome.failures[2].when, 4));
}

}  // namespace
}  // namespace penstock
