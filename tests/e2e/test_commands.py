"""`get` and `set`, and what every command goes through."""

import signal
from datetime import datetime, timedelta, timezone

import pytest

from harness import wait_until
from technician import GL, JENCO, SHINKO, TWINNO_PH, done, latest, operated_plant, outcome

plant = pytest.fixture(operated_plant)

# The items of the Shinko manual that can be both read and set, less the two that choose a calibration mode.
EITHER_METER = {0x05, 0x06, *range(0x19, 0x5B), 0x60, 0x61, 0x63, 0x64, 0x65, *range(0x102, 0x11B), 0x11C, 0x11D,
                *range(0x11F, 0x129), *range(0x200, 0x20A)}
SHINKO_ITEMS = {"ph": {*EITHER_METER, 0x01, 0x02, 0x03, 0x04, 0x07, 0x0A, 0x0B, *range(0x12, 0x19)},
                "orp": {*EITHER_METER, 0x0C, 0x0D, 0x0F, 0x11}}
PATIENT = {"timeout": "2s"}


def in_seconds(seconds):
    return (datetime.now(timezone.utc) + timedelta(seconds=seconds)).isoformat(timespec="milliseconds")


def published_setting(device, name, value):
    def has_it():
        payloads = device.mqtt.payloads(f"{device.name}/settings")
        return payloads and payloads[-1]["values"][name]["value"] == value

    wait_until(has_it, f"{name} to be {value} on the settings topic")


def test_every_shinko_setting(plant):
    cases = [(plant.add(SHINKO, {**PATIENT, "interval": "1s"}, meter=meter, protocol=protocol), meter)
             for meter, protocol in [("ph", "shinko"), ("orp", "modbus-rtu"), ("ph", "modbus-ascii")]]
    plant.start()

    def story(device, meter):
        settings = plant.mqtt.wait(f"{device.name}/info", identity={"meter_type": meter})["settings"]
        before = device.sim.holding
        wanted = {}
        for number, (name, setting) in enumerate(settings.items()):
            if "choices" in setting:
                wanted[name] = f"{meter}_meter" if name == "model_selection" else setting["choices"][-1]
            elif setting["writable"]:
                wanted[name] = 1 if "max" in setting else number
        for name, value in wanted.items():
            as_raw = "step" not in settings[name] and "choices" not in settings[name]
            assert done(device.set(name, **{"raw" if as_raw else "value": value}))["value"] == value
        written = [register for register, _ in device.sim.writes]
        assert len(wanted) == len(SHINKO_ITEMS[meter]) and len(set(written)) == len(written)
        # What it holds already need not be written.
        assert set(written) <= SHINKO_ITEMS[meter]
        assert all(before[register] == device.sim.holding[register] for register in SHINKO_ITEMS[meter] - set(written))

        values = done(device.do("get"))["values"]
        assert values.keys() == settings.keys() and None not in [entry["value"] for entry in values.values()]
        assert {name: values[name]["value"] for name in wanted} == wanted
        assert device.sim.state["counts"]["refusals"] == 0
        assert outcome(device.set("evt1_mv", raw=1)) == ("rejected", "not_allowed")

    plant.side_by_side(story, cases)


def test_shinko_setpoints_follow_their_type_and_scale(plant):
    meter = plant.add(SHINKO, {**PATIENT, "limits": {"evt1_value": {"min": 4, "max": 9}}})
    redox = plant.add(SHINKO, PATIENT, meter="orp")
    plant.start()
    for value, raw in [(4.35, 435), (8.2, 820), (7.504, 750)]:
        result = done(meter.set("evt1_value", value))
        assert (result["value"], result["unit"], meter.sim.writes[-1]) == (raw / 100, "pH", (0x1A, raw))
    published_setting(meter, "evt1_value", 7.5)
    done(meter.set("evt2_type", "temperature_input_high_limit"))
    assert (done(meter.set("evt2_value", 31.5))["unit"], meter.sim.holding[0x28]) == ("degC", 315)
    done(redox.set("evt1_type", "orp_input_low_limit"))
    assert (done(redox.set("evt1_value", -250))["unit"], redox.sim.holding[0x1A]) == ("mV", 0xFF06)
    done(meter.set("evt2_type", "ph_input_low_limit"))
    published_setting(meter, "evt2_value", 0)

    meter.sim.forget()
    for name, fields, expected in [("evt1_value", {"value": 9.01}, ("rejected", "out_of_range")),
                                   ("evt1_value", {"raw": 901}, ("rejected", "out_of_range")),
                                   ("evt2_value", {"value": 4000}, ("rejected", "out_of_range")),
                                   ("evt2_value", {"value": 15}, ("failed", "device_refused")),
                                   ("evt3_value", {"value": 7}, ("rejected", "scale_unknown")),
                                   ("evt1_on_side", {"value": 0.1}, ("rejected", "scale_unknown")),
                                   ("evt1_type", {"value": "orp_input_low_limit"}, ("rejected", "out_of_range")),
                                   ("adjustment_value", {"value": 1}, ("rejected", "unknown_name")),
                                   ("ph", {"value": 7}, ("rejected", "unknown_name"))]:
        assert outcome(meter.set(name, **fields)) == expected, (name, fields)
    # Behind the gateway's back: the scale is read afresh for each write.
    meter.sim.poke({0x04: 1})
    assert outcome(meter.set("evt1_value", 7)) == outcome(meter.set("evt1_value", raw=700)) == \
        ("rejected", "scale_unknown")
    meter.sim.set(setting_mode=True)
    assert outcome(meter.set("evt1_on_side", raw=10)) == ("failed", "keypad_in_use")
    assert meter.sim.writes == []


def test_a_change_of_decimals_never_makes_a_reading_tenfold_off(plant):
    meter = plant.add(SHINKO, {**PATIENT, "interval": "10ms"})
    meter.sim.pin(ph=1.2, temperature=10)
    plant.start()
    for decimals in (1, 2, 1, 2):
        meter.sim.fault("late_write", register=0x04, time=0.05)
        done(meter.set("ph_input_decimal_point_place", decimals))
        meter.sim.keypad({0x14: decimals - 1})
        meter.reads(ph=1.2)
    for reading in plant.mqtt.payloads(f"{meter.name}/reading"):
        assert reading["values"]["ph"]["value"] in (1.2, None)
        assert reading["values"]["temperature"]["value"] in (10, None)
    done(meter.set("model_selection", "orp_meter"))
    assert "ph" not in meter.reads(orp="good")


def test_every_gl_and_jenco_setting(plant):
    sensor, meter = plant.add(GL, PATIENT), plant.add(JENCO, PATIENT)
    plant.start()
    for name, value, write in [("temperature_offset", -0.5, (0x21, 0xFFFB)), ("compensation_ph", 4.35, (0x24, 435)),
                               ("compensation_ph", 8.2, (0x24, 820)), ("ph_compensation", "off", (0x23, 0)),
                               ("temperature_compensation", "manual", (0x20, 0)),
                               ("manual_temperature", 110, (0x21, 1100))]:
        assert done(sensor.set(name, value))["value"] == value == sensor.get(name)
        assert sensor.sim.writes[-1] == write
        published_setting(sensor, name, value)
    sensor.sim.forget()
    for name, fields, code in [("manual_temperature", {"value": 4000}, "out_of_range"),
                               ("manual_temperature", {"raw": 1101}, "out_of_range"),
                               ("temperature_offset", {"value": 1}, "not_allowed"),
                               ("sensor_slope", {"value": 90}, "not_allowed"),
                               ("baud_rate", {"value": 38400}, "out_of_range"),
                               ("baud_rate", {"raw": 5}, "out_of_range"),
                               ("address", {"value": 0}, "out_of_range")]:
        assert outcome(sensor.set(name, **fields)) == ("rejected", code), (name, fields)
    assert {name: entry["value"] for name, entry in done(sensor.do("get"))["values"].items()} == {
        "zero_calibrated": False, "slope_calibrated": False, "sensor_offset": 0, "sensor_slope": 100, "address": 1,
        "baud_rate": "9600", "temperature_compensation": "manual", "manual_temperature": 110,
        "temperature_offset": None, "ph_compensation": "off", "compensation_ph": 8.2, "operating_mode": "measurement",
        "calibration_status": "done"}

    assert {name: entry["value"] for name, entry in done(meter.do("get"))["values"].items()} == {
        "base_cell_constant": 1, "user_range": "rang08", "temperature_reference": 25, "temperature_coefficient": 2,
        "cell_constant": 1, "relay1_action": "high", "relay1_value": 2000, "relay2_action": "low", "relay2_value": 1000,
        "hysteresis": 50, "output_4ma_setting": 0, "output_20ma_setting": 5000, "temperature_relay_action": "high",
        "temperature_set_point": 40, "temperature_hysteresis": 1, "rs485_id": 1, "relay3_action": "high",
        "main_display": "conductivity", "password_locked": False}
    assert meter.get("relay1_value") == 2000
    assert outcome(meter.set("relay1_value", 1500)) == ("rejected", "not_allowed")
    assert sensor.sim.writes == meter.sim.writes == []


PROFILE = """
model: {model}
write_functions: {functions}
points:
  - {{name: level, input: 0}}
  - {{name: pump, coil: 0, write: operate}}
settings:
  - {{name: setpoint, holding: 0, type: int16, scale: 0.1, write: operate}}
  - {{name: dosing, holding: 1, bit: 3, write: operate}}
  - {{name: delay, modicon: 40027, write: operate}}
"""


def test_a_profile_chooses_its_write_functions(plant, tmp_path):
    (tmp_path / "single.yaml").write_text(PROFILE.format(model="single", functions=[5, 6]))
    (tmp_path / "multiple.yaml").write_text(PROFILE.format(model="multiple", functions=[15, 16]) +
                                            "  - {name: gain, holding: 2, type: float32, write: operate}\n")
    single = plant.add("modbus", {**PATIENT, "model": "single"}, functions=[1, 3, 4, 5, 6])
    multiple = plant.add("modbus", {**PATIENT, "model": "multiple"}, functions=[1, 3, 4, 15, 16])
    for device in plant.devices:
        device.sim.poke({"input:0": 1, "coil:0": 0, "holding:0": [0, 0x8001, 0, 0], "holding:26": 0})
    plant.start(profile_dirs=[str(tmp_path)])
    for device in (single, multiple):
        for name, value in [("pump", True), ("setpoint", -0.5), ("dosing", True), ("delay", 30)]:
            assert done(device.set(name, value))["value"] == value
        assert [device.sim.holding[address] for address in (0, 1, 0x1A)] == [0xFFFB, 0x8009, 30]
        assert outcome(device.set("setpoint", 4000)) == ("rejected", "out_of_range")
        device.reads(pump=True)
    assert done(multiple.set("gain", 7.02))["value"] == 7.02
    assert multiple.sim.writes[-2:] == [(2, 0x40E0), (3, 0xA3D7)]


def test_permissions_the_write_budget_and_the_audit_log(plant):
    alarms = [{"name": "low", "point": "free_chlorine", "below": 0.2}]
    reader = plant.add(GL, {"commands": None, "alarms": alarms})
    operator = plant.add(GL, {**PATIENT, "commands": "operate", "max_writes_per_hour": 2})
    meter = plant.add(SHINKO, {"commands": "operate"})
    plant.start()
    assert reader.get("compensation_ph") == 4
    done(reader.do("acknowledge", name="low"))
    refused = [reader.set("compensation_ph", 7), reader.set("alarm.low.limit", 0.1), reader.do("abort"),
               reader.do("shelve", name="low", duration="1h"), reader.begin("calibrate_slope", standard=1).final(),
               operator.set("address", 2), operator.set("baud_rate", 19200), meter.set("model_selection", "orp_meter"),
               operator.begin("clear_correction").final()]
    assert {outcome(result) for result in refused} == {("rejected", "not_allowed")}

    published_setting(operator, "compensation_ph", 4)
    done(operator.set("compensation_ph", 7, id="first"))
    operator.sim.fault("refuse", on="write", code=4)
    assert outcome(operator.set("compensation_ph", 7.1, id="refused")) == ("failed", "device_refused")
    done(operator.set("compensation_ph", 7.2))
    assert outcome(operator.set("compensation_ph", 7.3)) == ("rejected", "rate_limited")
    done(operator.set("ph_compensation", "off"))
    assert operator.sim.writes == [(0x24, 700), (0x24, 720), (0x23, 0)]
    assert reader.sim.writes == meter.sim.writes == []
    plant.gateway.wait_log(r"audit: .*first.*set compensation_ph from 4 to 7: done")
    plant.gateway.wait_log(r"audit: .*refused.*set compensation_ph from 7 to 7.1: failed")


def test_only_a_write_that_reads_back_is_done(plant):
    # fault, its keys, the status, and the writes that took effect
    table = [("ignore_write", {}, "failed", 0), ("late_write", {"time": 0.3}, "done", 1), ("lose_ack", {}, "done", 1),
             ("wrong_register", {}, "failed", 0), ("wrong_value", {}, "failed", 0),
             ("miss", {"on": "write"}, "done", 1),
             ("corrupt", {"on": "write"}, "done", 1), ("refuse", {"on": "write", "code": 5, "count": 2}, "done", 1),
             ("refuse", {"on": "write", "code": 6}, "failed", 0),
             ("drop", {"register": 0x24, "count": "all"}, "unknown", 1)]
    cases = [(plant.add(GL, {"timeout": "400ms"}), *row) for row in table]
    plant.start()

    def story(device, fault, keys, status, writes):
        published_setting(device, "compensation_ph", 4)
        device.sim.fault(fault, **keys)
        assert device.set("compensation_ph", 7.5)["status"] == status, fault
        assert device.sim.writes == [(0x24, 750)] * writes, fault

    plant.side_by_side(story, cases)


def test_a_command_for_an_absent_device_never_reaches_the_wire(plant):
    sensor = plant.add(GL, {"timeout": "150ms", "retries": 0, "interval": "50ms"})
    plant.start()
    assert outcome(sensor.set("compensation_ph", 7, expires=in_seconds(-1))) == ("rejected", "expired")
    sensor.sim.off()
    latest(plant.mqtt, f"{sensor.name}/availability", state="offline")
    for result in (sensor.set("compensation_ph", 7), sensor.do("get"), sensor.begin("factory_reset").final()):
        assert outcome(result) == ("rejected", "offline")
    sensor.sim.on()
    sensor.reads(free_chlorine="good")
    sensor.sim.wait_requests(4)
    assert sensor.sim.writes == []


def test_the_gateway_follows_a_new_address_and_baud_rate(plant):
    moved = plant.add(GL, {"timeout": "300ms", "retries": 1})
    plant.add(GL, line=moved.line, address=2)
    moved.line.device("stranger", GL, address=3)
    unheard, killed = plant.add(GL), plant.add(GL, {"timeout": "1s", "retries": 0})
    plant.start()

    def story(device):
        if device is moved:
            assert outcome(moved.set("address", 2)) == outcome(moved.set("address", 3)) == ("rejected", "not_allowed")
        for name, value in [("address", 9), ("baud_rate", 19200)]:
            if device is unheard:
                device.sim.fault("lose_ack")
            done(device.set(name, value))
            device.reads(free_chlorine="good")
        assert device.sim.writes == [(0x1E, 9), (0x1F, 4)]
        latest(plant.mqtt, f"{device.name}/info", address=9, serial="19200 8N1")

    plant.side_by_side(story, [(moved,), (unheard,)])
    killed.sim.fault("lose_ack")
    cut_off = killed.send("set", name="address", value=7)
    wait_until(lambda: killed.sim.writes, "the write")
    plant.gateway.kill()
    plant.start()
    assert cut_off.final()["status"] in ("unknown", "done")
    assert [device.get("address") for device in (moved, unheard, killed)] == [9, 9, 7]


def test_an_address_of_the_map_is_taken_in_every_framing_of_modbus(plant):
    moved = plant.add(GL, {"timeout": "300ms"})
    plant.add(SHINKO, line=moved.line, address=2, protocol="modbus-ascii").sim.off()
    plant.start(online=[moved])
    assert outcome(moved.set("address", 2)) == ("rejected", "not_allowed")
    assert moved.sim.writes == []


def test_bad_payloads_are_rejected_with_their_cause(plant):
    sensor = plant.add(GL, PATIENT)
    plant.start()
    start = b'{"id":"%d","action":"set","name":"compensation_ph",'
    table = [(b"", "empty"), (b'"x"', "object"), (b"[]", "object"), (b"{", "JSON"), (b'{"action":"get"}', "id"),
             (start + b'"value":"7,2"}', "number"), (start + b'"value":1e999}', "too large"),
             (start + b'"value":"\xff"}', "UTF-8"), (start + b'"value":7,"value":8}', "twice"),
             (start + b'"value":7,"raw":700}', "either"), (start + b'"raw":7.5}', "whole"),
             (start + b'"value":7,"expire":"2026-01-01T00:00:00Z"}', "expires"),
             (b'{"id":"%d","action":"put"}', "one of"),
             (start + b'"value":' + b"[" * 16 + b"]" * 16 + b"}", "16 levels"),
             (start + b'"value":7' + b" " * 16384 + b"}", "16 KiB")]
    for number, (payload, cause) in enumerate(table):
        plant.mqtt.mark()
        plant.mqtt.publish(f"{sensor.name}/command", payload.replace(b"%d", b"%d" % number))
        result = plant.mqtt.wait(f"{sensor.name}/result")
        assert outcome(result) == ("rejected", "bad_request") and cause in result["error"]["message"], result
        assert result["id"] == (str(number) if b"%d" in payload else None)
    assert outcome(plant.send("nobody", "get").final()) == ("rejected", "unknown_name")

    plant.mqtt.publish(f"{sensor.name}/command", (start % 99 + b'"value":7}').ljust(16384))
    plant.mqtt.wait(f"{sensor.name}/result", id="99", status="done")
    assert sensor.sim.writes == [(0x24, 700)]


def test_old_and_repeated_commands_are_not_carried_out(plant):
    sensor = plant.add(GL, PATIENT)
    topic = f"{sensor.name}/command"
    plant.mqtt.publish(topic, {"id": "old", "action": "set", "name": "compensation_ph", "value": 1}, retain=True)
    plant.start()
    assert outcome(plant.mqtt.wait(f"{sensor.name}/result", id="old")) == ("rejected", "retained")
    plant.gateway.wait_log("retained command")

    first = done(sensor.set("compensation_ph", 7, id="once"))
    assert sensor.set("compensation_ph", 7.0, id="once", expires=in_seconds(30), user="again") == first
    for stop in (plant.gateway.stop, plant.gateway.kill):
        stop()
        plant.mqtt.publish(topic, {"id": "away", "action": "set", "name": "compensation_ph", "value": 2})
        plant.start()
        assert sensor.set("compensation_ph", 7, id="once") == first
        assert outcome(sensor.set("compensation_ph", 9, id="once")) == ("rejected", "id_reused")
    assert sensor.get("compensation_ph") == 7
    assert sensor.sim.writes == [(0x24, 700)]
    assert "away" not in [result["id"] for result in plant.mqtt.payloads(f"{sensor.name}/result")]


@pytest.mark.threads
def test_a_full_queue_refuses_at_once_and_a_stop_answers_the_rest(plant):
    slow, other = plant.add(GL, {"timeout": "1min"}), plant.add(TWINNO_PH)
    plant.start()
    published_setting(slow, "compensation_ph", 4)
    slow.sim.fault("lose_ack")
    writing = slow.send("set", name="compensation_ph", value=7)
    wait_until(lambda: slow.sim.writes, "the write")
    waiting = [slow.send("set", name="compensation_ph", value=8) for _ in range(64)]
    assert outcome(slow.set("compensation_ph", 9)) == ("rejected", "busy")
    assert not any(command.results for command in waiting)
    done(other.do("get"))

    plant.gateway.signal(signal.SIGTERM)
    waiting[0].final()
    # A repeat that comes in the last moments must not get a second, other result.
    plant.mqtt.command(slow.name, "set", id=writing.id, name="compensation_ph", value=7)
    assert plant.gateway.wait_exit() == 0
    plant.start()
    assert writing.final()["status"] in ("unknown", "done")
    assert {outcome(command.final()) for command in waiting} == {("aborted", "interrupted")}
    assert slow.sim.writes == [(0x24, 700)]


def test_a_command_that_expires_in_the_queue_is_not_written(plant):
    sensor = plant.add(GL, PATIENT)
    plant.start()
    sensor.sim.fault("ignore_write")
    commands = [{"id": "slow", "name": "compensation_ph", "value": 7},
                {"id": "late", "name": "compensation_ph", "value": 8, "expires": in_seconds(1)}]
    for command in commands:
        plant.mqtt.publish(f"{sensor.name}/command", {"action": "set", **command})
    assert outcome(plant.mqtt.wait(f"{sensor.name}/result", id="late")) == ("rejected", "expired")
    assert sensor.sim.writes == []
