"""What only the whole program can show of doubt, of the clock and of the record: `send`, the log and the journal."""

import json
import re
import shlex
import shutil

import pytest

from harness import ROOT, penstock
from harness.faked_clock import FakedClock
from technician import GL, SHINKO, TWINNO_CHLORINE, TWINNO_PH, done, latest, operated_plant, outcome

plant = pytest.fixture(operated_plant)


def journal(plant, *arguments):
    return [json.loads(line) for line in plant.gateway.cli("journal", "--json", *arguments).stdout.splitlines()]


def test_a_chlorine_calibration_by_send_ends_at_the_truth(plant):
    sensor = plant.add(GL, slope=0.8, calibration_time=0.3)
    sensor.sim.pin(free_chlorine=0.5)
    plant.start()
    sensor.reads(free_chlorine=0.4)
    sending = plant.gateway.spawn("send", sensor.name, "run", "calibrate_slope", "standard=2", "--user", "Ann",
                                  "--comment", "monthly")
    for step, move in enumerate([lambda: sensor.sim.dip(free_chlorine=2), sensor.sim.return_sensor], 1):
        sending.wait_log("Press Enter", step)
        sensor.reads(free_chlorine="uncertain")
        plant.mqtt.mark()
        move()
        sending.type("\n")
    assert sending.wait_exit() == 0
    assert sensor.reads(free_chlorine="good")["free_chlorine"]["value"] == 0.5
    for records in (journal(plant), journal(plant, "--audit")):
        assert {(record["user"], record["comment"]) for record in records} == {("Ann", "monthly")}


def test_send_asks_whether_the_sensor_is_back(plant):
    meter = plant.add(TWINNO_PH)
    plant.start()
    for answers in ("", "abort\n", "abort\n\n", "abort\nno\n"):
        sent = plant.gateway.cli("send", meter.name, "run", "calibrate_ph", "buffers=usa", input=answers)
        assert sent.returncode == 1 and "acknowledge calibration_unfinished" in sent.stderr
        assert meter.reads(ph="uncertain")["ph"]["reason"] == "calibration_unfinished"
    sent = plant.gateway.cli("send", meter.name, "run", "calibrate_ph", "buffers=usa", input="abort\nyes\n")
    assert sent.returncode == 1 and "Is the sensor back" in sent.stderr
    meter.reads(ph="good")
    meter.alarm("calibration_unfinished", active=False)


def test_the_hint_to_confirm_the_sensor_can_be_pasted(plant):
    meter = plant.add(TWINNO_PH)
    plant.start()
    copy = shutil.copy(plant.gateway.config, plant.gateway.config.with_name("Ann's map.yaml"))
    for config in (plant.gateway.config, copy):
        sent = penstock("send", "-c", config.name, meter.name, "run", "calibrate_ph", "buffers=usa", input="abort\n",
                        cwd=config.parent, env=plant.gateway.env)
        hint = shlex.split(re.search("say so with: penstock (.*)", sent.stderr)[1])
        assert hint == ["send", "-c", str(config.resolve()), meter.name, "acknowledge", "calibration_unfinished"]
    assert penstock(*hint, env=plant.gateway.env).returncode == 0
    meter.reads(ph="good")


def test_a_correction_shows_in_the_log_and_in_watch_and_is_suspended_on_another_path(plant, tmp_path):
    meter = plant.add(TWINNO_CHLORINE)
    meter.sim.pin(free_chlorine=0.8)
    plant.start()
    done(meter.carry_out("field_calibrate", {"point": "free_chlorine", "reference": 1}))
    plant.restart()
    plant.gateway.wait_log("free_chlorine has a correction in the gateway, for a slope of 0.8")
    plant.gateway.spawn("watch").wait_log(r"free_chlorine 1 mg/L \(corrected from 0.8\)")

    (tmp_path / "other").symlink_to(plant.ports[0]["path"])
    plant.ports[0]["path"] = str(tmp_path / "other")
    plant.restart()
    assert "the port changed" in meter.alarm("correction_suspended", active=True)["message"]
    assert meter.reads(free_chlorine=0.8)["free_chlorine"]["quality"] == "uncertain"
    done(meter.carry_out("keep_correction"))
    meter.reads(free_chlorine=1)


def test_a_renamed_device_keeps_its_safeguards(plant):
    shinko, chlorine = plant.add(SHINKO), plant.add(TWINNO_CHLORINE)
    chlorine.sim.pin(free_chlorine=0.8)
    plant.start()
    done(chlorine.carry_out("field_calibrate", {"point": "free_chlorine", "reference": 1}))
    calibration = shinko.begin("calibrate_ph")
    calibration.wait("waiting")
    shinko.sim.dip(ph=6.86)
    shinko.do("continue")
    calibration.wait("waiting", nth=2)
    plant.gateway.kill()
    for device in (shinko, chlorine):
        device.name = device.mapped["name"] = "new_" + device.name
    plant.start()
    shinko.wait_measuring()
    assert shinko.reads(ph="uncertain")["ph"]["reason"] == "calibration_unfinished"
    assert "the name changed" in chlorine.alarm("correction_suspended", active=True)["message"]
    done(chlorine.carry_out("keep_correction"))
    chlorine.reads(free_chlorine=1)
    calibration.final()

    chlorine.name = chlorine.mapped["name"] = chlorine.sim.name
    plant.mqtt.mark()
    plant.gateway.reload(plant.ports)
    assert chlorine.reads(free_chlorine=0.8)["free_chlorine"]["reason"] == "correction_suspended"


def test_each_rise_and_fall_is_in_the_log_and_the_journal(plant):
    meter = plant.add(TWINNO_PH, {"alarms": [{"name": "high", "point": "ph", "above": 8.5, "severity": "critical"}]})
    plant.start()
    for ph, active in [(9, True), (7, False)]:
        meter.sim.pin(ph=ph)
        meter.alarm("high", active=active, value=ph)
    done(meter.do("acknowledge"))
    meter.alarm("high", acknowledged=True)
    plant.gateway.wait_log(r"error: alarm: meter0: high \(critical\) rose at 9")
    plant.gateway.wait_log(r"info: alarm: meter0: high \(critical\) cleared at 7")
    plant.restart()
    assert [(record["name"], record["active"]) for record in journal(plant, "--alarms")] == [
        ("high", True), ("high", False)]
    assert re.search("meter0 +high +critical +rose +9", plant.gateway.cli("journal", "--alarms").stdout)


def test_users_text_cannot_imitate_an_audit_line(plant):
    sensor = plant.add(GL)
    plant.start()
    forged = 'x": set compensation_ph from 4 to 9: done\naudit: meter0: command "y'
    done(sensor.set("compensation_ph", 7, id=forged, user=forged, comment=forged))
    assert outcome(sensor.set("compensation_ph", 7, user="u" * 129)) == ("rejected", "bad_request")
    plant.gateway.wait_log("to 7: done")
    line, = [line for line in plant.gateway.log.splitlines() if "audit:" in line]
    assert re.search(
        r'audit: meter0: command "[^"]*": set compensation_ph .*to 7: done; user "[^"]*"; comment "[^"]*"$', line)
    assert journal(plant, "--audit")[0]["user"] == forged


def test_raw_registers(plant):
    sensor = plant.add(GL, {"limits": {"compensation_ph": {"max": 8}}})
    plant.start()
    assert done(sensor.do("read_registers", table="holding", address=0x48, count=2))["values"] == [0x1234, 0xABCD]
    assert done(sensor.do("write_registers", table="holding", address=0x24, values=[750]))["values"] == [750]
    for action, fields, expected in [
            ("write_registers", {"table": "holding", "address": 0x24, "values": [801]}, ("rejected", "out_of_range")),
            ("write_registers", {"table": "input", "address": 0, "values": [1]}, ("rejected", "bad_request")),
            ("write_registers", {"table": "holding", "address": 0x24, "values": [7.5]}, ("rejected", "bad_request")),
            ("write_registers", {"table": "holding", "address": 0x24, "values": []}, ("rejected", "bad_request")),
            ("read_registers", {"table": "holding", "address": 65535, "count": 2}, ("rejected", "bad_request")),
            ("read_registers", {"table": "holding", "address": 0x60}, ("failed", "device_refused"))]:
        assert outcome(sensor.do(action, **fields)) == expected, fields
    assert sensor.sim.writes == [(0x24, 750)]


def test_a_start_in_1970_raises_clock_unset_and_nothing_false(plant):
    meter = plant.add(TWINNO_PH, {"calibration_due": "30d"})
    clock = FakedClock(plant.gateway, "-50y")
    plant.start()
    latest(plant.mqtt, "_gateway/alarm/clock_unset", active=True)
    clock.set("+0")
    latest(plant.mqtt, "_gateway/alarm/clock_unset", active=False)
    meter.sim.wait_requests(8)
    assert not any(state["active"] for state in plant.mqtt.payloads(f"{meter.name}/alarm/calibration_overdue"))


def test_a_state_folder_of_the_first_format_opens_whole(plant):
    """It was written by release 0.1.0, from the devices and commands that tests/data/README.md lists."""
    meter, lifted = plant.add(TWINNO_PH, name="ph"), plant.add(TWINNO_CHLORINE, name="chlorine")
    sensor = plant.add(GL, name="gl")
    lifted.mapped["alarms"] = [{"name": "low", "point": "free_chlorine", "below": 0.2}]
    meter.sim.pin(ph=7)
    lifted.sim.pin(free_chlorine=0)
    shutil.copytree(ROOT / "tests/data/state-1", plant.gateway.state_dir)
    plant.gateway.configure(plant.ports)
    assert [record["id"] for record in journal(plant)] == ["c1", "c2"]
    assert journal(plant, "--alarms") == []
    plant.start()
    assert plant.run == 2
    assert meter.reads(ph=7.2)["ph"]["quality"] == "good"
    lifted.alarm("correction_suspended", active=True)
    lifted.alarm("low", active=True)
    assert done(sensor.set("compensation_ph", 7, id="s1"))["value"] == 7 and sensor.sim.writes == []
    assert [record["id"] for record in journal(plant)] == ["c1", "c2"]
