"""A bus map's `points` and `secrets`, and `verify`."""

import json

import pytest

from harness import ROOT, penstock, wait_until
from technician import JENCO, SHINKO, TWINNO_PH, done, latest, operated_plant

INPUTS = """
model: inputs
points:
  - {name: one, input: 0, unit: uA, unit_code: {holding: 0, codes: {0: mV, 3: uA}}}
  - {name: two, input: 1, unit: uA}
  - {name: absent, input: 50}
settings:
  - {name: pin, holding: 1, type: uint32, write: service, secret: true}
examples:
  - request: 01 04 00 01 00 01 60 0A
    reply: 01 04 02 0B EA 3F 8F
    means: {two: 3.05}
"""
TANK = {"name": "tank_level", "unit": "m", "span": {"from": [4, 20], "to": [0, 5]}}


@pytest.fixture
def plant(sim, gateway, mqtt):
    yield from operated_plant(sim, gateway, mqtt)


@pytest.fixture
def inputs(sim, gateway):
    (gateway.folder / "models").mkdir()
    (gateway.folder / "models" / "inputs.yaml").write_text(INPUTS)
    line = sim.line("a")
    device = line.device("inputs", "modbus")
    device.poke({"input:0": [12000, 12346], "holding:0": [3, 0, 0]})

    def start(keys, **gateway_keys):
        gateway.start({"gateway": {"profile_dirs": "models", **gateway_keys},
                       "ports": [line.port(model="inputs", interval="50ms", **keys)]})
        return device

    return start


def test_a_loop_becomes_a_level_and_a_broken_one_is_bad(inputs, mqtt):
    device = inputs({"points": {"one": TANK, "two": {"decimals": 2}, "absent": False},
                     "alarms": [{"name": "low", "point": "tank_level", "below": 0.5}]}, stats_interval="200ms")
    values = mqtt.wait_reading("inputs", tank_level=2.5, two=12.35)["values"]
    assert {name: value["unit"] for name, value in values.items()} == {"tank_level": "m", "two": "mA"}
    assert list(mqtt.wait("inputs/info")["points"]) == ["tank_level", "two"]
    assert mqtt.wait("stats", lambda stats: stats["devices"]["inputs"]["polls"])["devices"]["inputs"]["refusals"] == 0
    for microamperes, reason in [(0, "broken_loop"), (3700, "under_range"), (20700, "over_range"),
                                 (22000, "sensor_fault")]:
        device.poke({"input:0": [microamperes]})
        mqtt.wait_next("inputs/reading", lambda reading: reading["values"]["tank_level"].get("reason") == reason)
    assert not any(alarm["active"] for alarm in mqtt.payloads("inputs/alarm/low"))
    device.poke({"input:0": [3900]})
    assert latest(mqtt, "inputs/alarm/low", active=True)["value"] == -0.03125


def test_a_part_of_a_loop_is_broken_only_where_the_whole_loop_is(inputs, mqtt):
    device = inputs({"points": {"one": {"span": {"from": [8, 12], "to": [0, 5]}}}})
    for microamperes, reason in [(7850, "under_range"), (3600, "broken_loop"), (3700, "under_range"),
                                 (15000, "over_range"), (21000, "sensor_fault")]:
        device.poke({"input:0": [microamperes]})
        mqtt.wait_next("inputs/reading", lambda reading: reading["values"]["one"].get("reason") == reason)


def test_an_entry_of_points_that_says_nothing_is_an_error(gateway):
    gateway.configure([{"name": "a", "path": "/dev/null", "devices": [
        {"name": "inputs", "model": "waveshare-ai-8ch", "address": 1, "points": {"channel_8": None}}]}])
    checked = gateway.cli("check")
    assert checked.returncode == 2 and "channel_8 has no value; write off" in checked.stderr


def test_a_point_can_take_any_unit_that_the_instrument_offers(inputs, mqtt):
    device = inputs({"points": {"one": {"unit": "V"}}})
    mqtt.wait_reading("inputs", one="bad")
    device.poke({"holding:0": [0]})
    assert mqtt.wait_reading("inputs", one=12)["values"]["one"]["unit"] == "V"


def test_a_correction_follows_a_new_name_and_not_a_new_unit(plant):
    meter = plant.add(TWINNO_PH)
    meter.sim.pin(ph=7, temperature=20)
    plant.start()
    done(meter.carry_out("field_calibrate", {"point": "ph", "reference": 7.2}))
    done(meter.carry_out("field_calibrate", {"point": "temperature", "reference": 21}))
    meter.mapped["points"] = {"ph": {"name": "basin"}, "temperature": {"unit": "degF"}}
    plant.restart()
    assert meter.reads(basin=7.2, temperature=68)["temperature"]["reason"] == "correction_suspended"
    done(meter.carry_out("clear_correction", {"point": "temperature"}))

    meter.mapped["stable_for"] = "300ms"
    plant.restart()
    record = meter.carry_out("calibrate_ph", {"buffers": "usa"}, buffer_2=lambda: meter.sim.pin(ph=4.01))
    done(record)
    # The buffers' values at 20 degC, and not at 68.
    assert plant.mqtt.payloads("meter0/calibration")[-1]["standards"] == pytest.approx([7.02, 4.0], abs=0.011)


def test_a_dropped_temperature_still_casts_its_doubt_and_every_driver_takes_points(plant):
    twinno = plant.add(TWINNO_PH, {"points": {"temperature": False}})
    shinko = plant.add(SHINKO, {"points": {"ph": {"name": "basin", "decimals": 1}, "temperature": False}})
    jenco = plant.add(JENCO, {"points": {"conductivity": {"unit": "mS/cm"}}})
    twinno.sim.pin(temperature="nan")
    shinko.sim.pin(ph=7.26)
    jenco.sim.pin(conductivity=1413)
    plant.start()
    values = twinno.reads(ph="uncertain")
    assert values["ph"]["reason"] == "temperature_error" and "temperature" not in values
    assert "temperature" not in shinko.reads(basin=7.3)
    assert jenco.reads(conductivity=1.413)["conductivity"]["unit"] == "mS/cm"
    assert "temperature_over_range" not in plant.mqtt.wait("meter0/info")["alarms"]
    plant.gateway.stop()
    assert "basin" in json.loads(plant.gateway.cli("read", "meter1", "--json").stdout)["values"]


def test_a_secret_is_in_no_message_log_or_file(inputs, gateway, mqtt):
    device = inputs({"commands": "service", "points": {"absent": False}}, log_level="trace")
    mqtt.wait_reading("inputs")
    assert mqtt.command("inputs", "set", name="pin", value=305419896).final()["status"] == "done"
    assert device.holding[2] == 0x5678
    wait_until(lambda: "set pin" in gateway.log)
    gateway.stop()
    told = [gateway.log.encode(), *(file.read_bytes() for file in gateway.state_dir.iterdir()),
            *(message.payload for message in mqtt.messages("#") if not message.topic.endswith("command"))]
    assert not [form for form in (b"305419896", b"1234 5678", b"56 78") for text in told if form in text]


def test_verify_tells_what_does_not_agree(tmp_path):
    def verify(old="", new=""):
        (tmp_path / "own.yaml").write_text(INPUTS.replace(old, new))
        outcome = penstock("verify", tmp_path / "own.yaml")
        return outcome.returncode, outcome.stdout + outcome.stderr

    assert verify()[0] == 0
    assert verify("01 04 02 0B EA", "01\u00a004\u202f02\u20090B, EA")[0] == 0
    assert verify("01 04 00 01 00 01 60 0A", '"\u00a0:01\u00a004 00 01 00 01 F9\u00a0"')[0] == 0
    for old, new, status, told in [
            ("two: 3.05", "two: 3.06", 1, "own.yaml:10: two should be 3.06, and the profile gives 3.05"),
            ("3F 8F", "3F 8E", 1, "0B EA 3F 8F"), ("input: 1,", "input: 2,", 1, "check the address"),
            ("input: 1,", "inptu: 1,", 2, "did you mean")]:
        outcome = verify(old, new)
        assert outcome[0] == status and told in outcome[1], outcome


def test_every_example_of_every_shipped_profile_passes():
    library = sorted((ROOT / "config/profiles/library").glob("*.yaml"))
    outcome = penstock("verify", *(file.stem for file in (ROOT / "config/profiles").rglob("*.yaml")),
                       *(ROOT / "tests/profiles").glob("*.yaml"))
    assert (outcome.returncode, outcome.stderr) == (0, "")
    assert len(library) >= 20 and all(line.endswith(" passed") for line in outcome.stdout.splitlines())


def test_a_pool_controller_that_is_read_with_function_4_and_must_apply(sim, gateway, mqtt):
    line = sim.line("a")
    pool = line.device("pool", "modbus", functions="4,16")
    pool.poke({"input:0x101": [0, 725, 700, 120, 0, 265, 0xC000, 0, 0], "input:0x504": [760, 700],
               "holding:0x504": [760, 700], "holding:0x2F5": 0})
    gateway.start([line.port(model="sugarvalley-neopool", commands="operate")])
    mqtt.wait_reading("pool", ph=7.25, orp="bad")
    assert mqtt.command("pool", "set", name="ph_upper_setpoint", value=6.9).final()["status"] == "rejected"
    pool.poke({"input:0x504": 750})
    done(mqtt.command("pool", "set", name="ph_upper_setpoint", value=7.5).final())
    assert pool.writes == [(0x504, 750), (0x2F5, 1)]
