"""A reload of the bus map."""

import os
import re
from pathlib import Path

import pytest

from harness import wait_until

PH_HIGH = {"name": "ph_high", "point": "ph", "above": 8.5}


def assert_no_gap(mqtt, device):
    topic, seen = f"{device}/reading/#", mqtt.payloads(f"{device}/reading")
    latest = mqtt.wait_next(f"{device}/reading")["seq"]
    assert latest > max(reading["seq"] for reading in seen)
    wait_until(lambda: {reading["seq"] for reading in mqtt.payloads(topic)} >= set(range(1, latest)), "every seq")
    assert {(reading["run"], reading["values"]["ph"]["value"]) for reading in mqtt.payloads(topic)} == {(1, 7.25)}


@pytest.mark.threads
def test_a_reload_adds_and_removes_devices_with_no_gap_on_other_ports(sim, gateway, mqtt, ports):
    other = sim.line("other")
    other.device("old", "twinno-t6000-ph", address=1)
    gateway.start([*ports, other.port(interval="50ms", alarms=[PH_HIGH])])
    mqtt.wait("old/alarm/ph_high")
    mqtt.wait("ph/reading")
    terminal = os.path.realpath(ports[0]["path"])

    def opening():
        return [fd.name for fd in Path(f"/proc/{gateway.pid}/fd").iterdir() if os.path.realpath(fd) == terminal]

    before = opening()
    added = other.device("new", "twinno-t6000-orp", address=2).pin(orp=300)
    gateway.reload([*ports, other.port({"devices": [added.entry(interval="50ms")]})])
    mqtt.wait_reading("new", orp=300)
    wait_until(lambda: mqtt.retained("old/#") == {}, "the old device's retained messages to go")
    asked = sim["old"].requests
    added.wait_requests(3)
    assert sim["old"].requests == asked

    mqtt.wait_next("ph/reading")
    assert before and opening() == before
    assert [message["state"] for message in mqtt.payloads("ph/availability")] == ["online"]
    assert [message["state"] for message in mqtt.payloads("status")] == ["online"]
    assert_no_gap(mqtt, "ph")


@pytest.mark.threads
@pytest.mark.parametrize("change", ["its port", "its removal"])
def test_a_reload_waits_for_a_running_calibration(sim, gateway, mqtt, ports, change):
    outlet = sim.line("outlet")
    sensor = outlet.device("chlorine", "gl-fcl1210", address=1, calibration_time="200ms")
    gateway.start([outlet.port(interval="50ms", commands="operate")])
    mqtt.wait("chlorine/reading")
    calibration = mqtt.command("chlorine", "run", name="calibrate_slope", args={"standard": 1.0})
    calibration.wait("waiting")

    added = outlet.device("orp", "twinno-t6000-orp", address=2).entry(interval="50ms")
    kept = [sensor.entry(interval="60ms", commands="operate")] if change == "its port" else []
    gateway.reload([*ports, outlet.port({"devices": [*kept, added]})])
    mqtt.wait("ph/reading")

    mqtt.command("chlorine", "continue")
    calibration.wait("waiting", nth=2)
    mqtt.command("chlorine", "continue")
    assert calibration.final()["status"] == "done"
    mqtt.wait("orp/reading")


@pytest.mark.threads
@pytest.mark.parametrize("fault, complaint", [
    ("misspelt key", r"penstock\.yaml:\d+:\d+: .*intervall"), ("no file", r"penstock\.yaml"), ("other id", "restart"),
])
def test_a_bad_reload_is_reported_and_the_old_map_stays(gateway, mqtt, basin, ports, fault, complaint):
    gateway.start(ports)
    mqtt.wait("ph/reading")
    if fault == "no file":
        gateway.config.unlink()
    else:
        gateway.configure([basin.port(intervall="1s")] if fault == "misspelt key" else
                          {"gateway": {"id": "another"}, "ports": ports})
    gateway.reload()
    gateway.wait_log("old bus map stays")
    assert re.search(f"error: .*{complaint}", gateway.log)
    mqtt.mark()
    mqtt.wait_count("ph/reading", 3)

    gateway.reload([basin.port(interval="50ms", alarms=[PH_HIGH])])
    mqtt.wait("ph/alarm/ph_high")
    assert_no_gap(mqtt, "ph")


def test_a_port_that_is_being_replaced_is_not_taken_for_stuck(gateway, mqtt, basin, ports):
    gateway.start(ports)
    mqtt.wait("ph/reading")
    for interval in range(51, 63):
        gateway.reload([basin.port(interval=f"{interval}ms")])
        mqtt.wait("ph/info", interval_ms=interval)
    assert "stuck" not in gateway.log
