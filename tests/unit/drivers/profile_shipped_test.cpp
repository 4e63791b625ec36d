#include "drivers/profile_rig.h"

namespace penstock {
namespace {

using testing::ElementsAre;

/// The registers of the manuals' example replies.
void put_twinno_example(ProfileRig& rig) {
  ProfileRig::put(rig.input, 0, {0, 0x41A0, 0, 0x4120, 0, 0x42C8, 0, 0x4348});
}

void put_gl_examples(ProfileRig& rig) {
  ProfileRig::put(rig.input, 0, {0x03E6, 0x020E, 0x03E6, 0x020E, 0x07CB, 0x0200, 0, 0, 0x00FA, 0x010B});
  ProfileRig::put(rig.holding, 0x19, {2, 0xFFFB, 0x020E, 1005, 0});
  ProfileRig::put(rig.holding, 0x1E, {1, 3, 1, 0, 0, 1, 0x0190});
  ProfileRig::put(rig.holding, 0x40, {0x0010, 0, 0, 0, 0x0008, 0x1210, 0x0100, 0x0101, 0x1234, 0xABCD});
}

TEST(Twinno, DecodesTheManualsExampleInOneRequest) {
  for (const auto& [model, point] :
       {std::pair{"twinno-t6000-ph", "ph"}, {"twinno-t6000-orp", "orp"}, {"twinno-t6555", "free_chlorine"}}) {
    ProfileRig rig(model);
    put_twinno_example(rig);
    EXPECT_THAT(names_of(rig.driver->catalog()->points),
                ElementsAre(point, "temperature", "electrode_signal", "temperature_signal"));
    EXPECT_EQ(rig.poll(), "10 20 200 100");
    EXPECT_TRUE(rig.run(rig.driver->read_settings(rig.channel)).value().empty());
    EXPECT_TRUE(rig.run(rig.driver->read_identity(rig.channel)).value().empty());
    EXPECT_THAT(rig.requests, ElementsAre(Request::read(Function::read_input, 0, 8)));
    EXPECT_EQ(rig.driver->catalog(), ProfileRig(model).driver->catalog());
  }
}

TEST(Twinno, DecodesTheManualsFloatsAndKeepsGoodPointsBesideBadOnes) {
  ProfileRig rig("twinno-t6000-ph");
  ProfileRig::put(rig.input, 0, {0, 0x418D, 0x6666, 0x427B, 0, 0x7FC0, 0x6666, 0x427B});
  EXPECT_EQ(rig.poll(), "[over_range] 17.625 62.85 [not_a_number]");
}

TEST(Twinno, FahrenheitIsConvertedBeforeTheRangeIsTested) {
  ProfileRig rig("twinno-t6000-ph", TemperatureUnit::fahrenheit);
  put_twinno_example(rig);
  rig.input[1] = 0x4354;
  EXPECT_EQ(rig.poll(), "10 100 200 100");
}

TEST(Twinno, ChlorineAtOrJustBelowZeroIsAReading) {
  ProfileRig rig("twinno-t6555");
  put_twinno_example(rig);
  ProfileRig::put(rig.input, 2, {0, 0});
  EXPECT_EQ(rig.poll(), "0 20 200 100");
  ProfileRig::put(rig.input, 2, {0xD70A, 0xBC23});
  EXPECT_EQ(rig.poll(), "-0.01 20 200 100");
  ProfileRig::put(rig.input, 2, {0, 0xBF80});
  EXPECT_EQ(rig.poll(), "[under_range] 20 200 100");
}

TEST(GlSensor, DecodesTheManualsReadings) {
  ProfileRig rig("gl-fcl1210");
  put_gl_examples(rig);
  EXPECT_EQ(rig.poll(), "9.98 9.98 19.95 25");
  EXPECT_THAT(rig.requests,
              ElementsAre(Request::read(Function::read_input, 0, 10), Request::read(Function::read_holding, 0x40)));

  ProfileRig floats(
      "byte_order: CDAB\nx-f: &f {type: float32}\npoints: [{<<: *f, name: a, holding: 0}, {<<: *f, name: b, holding: "
      "2},"
      " {<<: *f, name: c, holding: 4}, {<<: *f, name: d, holding: 8}]");
  ProfileRig::put(floats.holding, 0, {0xE72F, 0x411F, 0xDA2A, 0x411F, 0xDA2A, 0x419F, 0, 0, 0x7526, 0x41C7});
  EXPECT_EQ(floats.poll(), "9.993941 9.990763 19.981525 24.932201");
}

TEST(GlSensor, HonoursSentinelsDecimalsUnitsAndMode) {
  ProfileRig rig("gl-fcl1210");
  put_gl_examples(rig);
  ProfileRig::put(rig.input, 0, {0x7FFF, 0, 0x8000, 0x020E, 0xFF9C, 0x0200, 0, 0, 770, 0x010C});
  EXPECT_EQ(rig.poll(), "[over_range] [under_range] -1 25");
  ProfileRig::put(rig.input, 0, {998, 0x000D, 998, 0x0200});
  EXPECT_EQ(rig.poll(), "0.998 [unexpected_unit] -1 25");
  for (const auto& [mode, activity] : {std::pair{0x11, Activity::measuring}, {0x63, Activity::calibrating}}) {
    rig.holding[0x40] = mode;
    rig.poll();
    EXPECT_EQ(rig.scan.activity, activity);
  }
  rig.holding.erase(0x40);
  EXPECT_THAT(rig.poll(), testing::StartsWith("0.998[status_unknown] "));
}

TEST(GlSensor, DecodesTheManualsSettingsAndIdentity) {
  ProfileRig rig("gl-fcl1210");
  put_gl_examples(rig);
  std::vector<std::string> found;
  const auto settings = rig.run(rig.driver->read_settings(rig.channel));
  for (const SettingValue& setting : settings.value()) {
    found.push_back(setting.name + "=" + ProfileRig::describe(setting.value, setting.reason) + setting.unit);
  }
  EXPECT_THAT(found,
              ElementsAre("zero_calibrated=false", "slope_calibrated=true", "sensor_offset=-0.05mg/L",
                          "sensor_slope=100.5%", "address=1", "baud_rate=9600", "temperature_compensation=auto",
                          "manual_temperature=[not_applicable]degC", "temperature_offset=0degC", "ph_compensation=on",
                          "compensation_ph=4pH", "operating_mode=measurement", "calibration_status=done"));
  EXPECT_EQ(rig.requests.front(), Request::read(Function::read_holding, 0x19, 12));
  EXPECT_EQ(rig.run(rig.driver->read_identity(rig.channel)).value(), (Fields{{"instrument_type", "FCL"},
                                                                             {"model", "1210"},
                                                                             {"software_version", "1.00"},
                                                                             {"hardware_version", "1.01"},
                                                                             {"serial_number", "1234ABCD"}}));
}

TEST(GlSensor, ARefusedSettingIsNullAmongAllButAFaultAlone) {
  ProfileRig rig("gl-fcl1210");
  put_gl_examples(rig);
  const std::string name = "compensation_ph";
  EXPECT_EQ(rig.run(rig.driver->read_setting(rig.channel, name)).value(), (SettingValue{name, 4.0, "pH"}));
  rig.holding.erase(0x24);
  EXPECT_EQ(rig.run(rig.driver->read_settings(rig.channel)).value().at(10), (SettingValue{name, {}, "pH", "refused"}));
  EXPECT_EQ(rig.run(rig.driver->read_setting(rig.channel, name)).error().kind, FaultKind::refused);
  rig.intercept = [](const Request&) { return ProfileRig::silence(); };
  EXPECT_FALSE(rig.run(rig.driver->read_settings(rig.channel)));
}

TEST(GlSensor, PlansTheManualsWrites) {
  ProfileRig rig("gl-fcl1210");
  put_gl_examples(rig);
  EXPECT_EQ(rig.write("address", int64_t{2}), "6:1E=0002");
  EXPECT_EQ(rig.write("baud_rate", int64_t{2400}), "6:1F=0001");
  EXPECT_EQ(rig.write("temperature_compensation", "manual"), "6:20=0000");
  EXPECT_EQ(rig.write("temperature_compensation", "auto"), "6:20=0001");
  EXPECT_EQ(rig.write("temperature_offset", -5.0), "6:21=FFCE");
  EXPECT_EQ(rig.write("ph_compensation", "off"), "6:23=0000");
  EXPECT_EQ(rig.write("ph_compensation", true), "6:23=0001");
  EXPECT_EQ(rig.write("compensation_ph", 7.0), "6:24=02BC");

  EXPECT_EQ(rig.write("address", int64_t{255}), "out_of_range");
  EXPECT_EQ(rig.write("address", 2.5), "bad_request");
  EXPECT_EQ(rig.write("baud_rate", int64_t{4800}), "6:1F=0002");
  EXPECT_EQ(rig.write("baud_rate", int64_t{38400}), "out_of_range");
  EXPECT_EQ(rig.write("temperature_offset", 25.0), "out_of_range");
  EXPECT_EQ(rig.write("manual_temperature", 10.0), "not_allowed");
  rig.holding[0x20] = 0;
  EXPECT_EQ(rig.write("manual_temperature", 10.0), "6:21=0064");
  EXPECT_EQ(rig.write("temperature_offset", 1.0), "not_allowed");

  EXPECT_EQ(rig.plan("address", {int64_t{2}}).value().new_address, 2);
  EXPECT_EQ(rig.plan("baud_rate", {"19200"}).value().new_baud, 19200);
  EXPECT_THAT(rig.plan("temperature_compensation", {"auto"}).value().affects,
              ElementsAre("manual_temperature", "temperature_offset"));
  EXPECT_TRUE(std::ranges::none_of(rig.requests, &Request::changes_instrument));
}

TEST(GlSensor, HasItsOwnExceptionCodes) {
  const ProfileRig rig("gl-fcl1210");
  EXPECT_EQ(rig.driver->meaning_of(4), Refusal::out_of_range);
  EXPECT_EQ(rig.driver->meaning_of(5), Refusal::garbled);
  EXPECT_EQ(rig.driver->meaning_of(6), Refusal::unsupported);
  EXPECT_EQ(ProfileRig("twinno-t6555").driver->meaning_of(6), Refusal::busy);
}

}  // namespace
}  // namespace penstock
