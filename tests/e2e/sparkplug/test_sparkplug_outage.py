"""Store and forward, judged against the JSON readings of the same polls."""

import re
import signal
from datetime import datetime

import pytest

from harness import ROOT, run, wait_until
from scada import GROUP
from tap import Publication

POINTS = ("ph", "temperature", "electrode_signal", "temperature_signal")


def changes_in_json(mqtt):
    """Each point's changes, with their times. A run begins with all points."""
    readings = {(reading["run"], reading["seq"]): reading for reading in mqtt.payloads("ph/reading/#")}
    changes, before = set(), {}
    for (run_number, seq), reading in sorted(readings.items()):
        assert seq == 1 or (run_number, seq - 1) in readings, "the JSON has a gap"
        time = round(datetime.fromisoformat(reading["ts"]).timestamp() * 1000)
        for point in POINTS:
            value = reading["values"][point]["value"]
            if before.get((run_number, point), "none yet") != value:
                changes.add((point, time, value))
            before[run_number, point] = value
    return changes


def samples_at_host(scada):
    """As a subscriber got them from the broker. A birth repeats a value with the time of its latest poll."""
    messages = scada.mqtt.messages(f"/spBv1.0/{GROUP}/DDATA/gw/ph")
    return {(metric["name"], metric["timestamp"], metric["value"])
            for message in messages for metric in Publication(scada.codec, message.topic, message.payload).metrics
            if metric["name"] in POINTS}


def move(meter, mqtt, values):
    for value in values:
        meter.pin(ph=value)
        mqtt.wait_reading("ph", ph=value)


@pytest.mark.threads
@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_every_sample_is_accounted_for(scada, gateway, ports, meter, version):
    mqtt, tap = scada.mqtt, scada.tap
    values = (round(6 + step / 100, 2) for step in range(200))

    def some_changes():
        move(meter, mqtt, [next(values) for _ in range(8)])

    gateway.start(scada.map(ports, {"version": version, "keepalive": "2s"}))
    scada.wait("DBIRTH", "ph")
    some_changes()

    # Bytes vanish, and the node must find that out by itself. The JSON goes on.
    tap.turns_node_away = tap.visits[-1].is_silent = True
    visits = len(tap.visits)
    some_changes()
    wait_until(lambda: len(tap.visits) > visits, "the node to give the silent link up")
    assert tap.swallowed > 0
    some_changes()
    gateway.restart()
    some_changes()

    # The link breaks again in the midst of the backlog.
    scada.mark()
    tap.turns_node_away = False
    scada.wait("DBIRTH", "ph")
    tap.visits[-1].hang_up()
    some_changes()

    meter.pin(electrode_signal=1, temperature_signal=2)
    mqtt.wait_reading("ph", electrode_signal=1, temperature_signal=2)
    wait_until(lambda: samples_at_host(scada) >= changes_in_json(mqtt), "every sample")
    changes = changes_in_json(mqtt)
    assert samples_at_host(scada) == changes and len(changes) > 40
    assert {metric["value"] for metric in scada.metrics("", "Backlog/Dropped")} == {0}
    live = [metric["timestamp"] for message in tap.publications if (metric := message.live.get("ph"))]
    assert live == sorted(live)


def test_stored_samples_outlast_a_crash(scada, gateway, ports, meter):
    scada.tap.turns_node_away = True
    gateway.start(scada.map(ports))
    move(meter, scada.mqtt, [6.125, 6.5])
    wait_until(lambda: any(b"6.125" in path.read_bytes() for path in gateway.state_dir.glob("sparkplug.db*")),
               "the sample to be on disk")
    # A later write shows that its transaction has ended.
    move(meter, scada.mqtt, [6.375, 6.5])
    wait_until(lambda: any(b"6.375" in path.read_bytes() for path in gateway.state_dir.glob("sparkplug.db*")))
    gateway.kill()
    scada.tap.turns_node_away = False
    gateway.start()
    scada.wait_value("ph", "ph", 6.125, historical=True)


def test_it_goes_on_while_the_json_cannot(scada, gateway, ports, meter):
    scada.tap.turns_json_away = True
    gateway.start(scada.map(ports))
    scada.wait("DBIRTH", "ph")
    meter.pin(ph=7.5)
    scada.wait_value("ph", "ph", 7.5)
    scada.wait_value("", "Outbox/Waiting", lambda waiting: waiting > 0)
    assert scada.mqtt.messages("status") == []


def test_a_file_that_cannot_be_used_stops_nothing(scada, gateway, ports, meter):
    (gateway.state_dir / "sparkplug.db").mkdir(parents=True)
    gateway.start(scada.map(ports))
    gateway.wait_log("sparkplug: samples cannot be stored")
    move(meter, scada.mqtt, [7.5])
    scada.wait_value("ph", "ph", 7.5)
    scada.wait_value("", "Alarms/store_fault/Active", True)
    (gateway.state_dir / "sparkplug.db").rmdir()
    gateway.wait_log("sparkplug: samples can be stored again")


def test_samples_are_kept_while_the_broker_denies_them(make_scada, make_broker, gateway, ports, meter, tmp_path):
    """The rules on the Sparkplug page, at first without those for devices."""
    rules = re.search(r"```\n(user plant1\n.*?)```", (ROOT / "docs/sparkplug.md").read_text(), re.DOTALL)[1]
    rules = "user scada\ntopic #\n" + rules.replace("/plant1", "/gw") + "topic penstock/#\n"
    acl, passwords = tmp_path / "acl", tmp_path / "passwords"
    acl.write_text(rules.replace("/gw/+", "/gw"))
    passwords.touch(0o600)
    for user in ("plant1", "scada"):
        assert run("mosquitto_passwd", "-b", passwords, user, "secret").returncode == 0
    # With no limit on its queue, this broker also hangs up on what it denies.
    broker = make_broker("allow_anonymous false", f"password_file {passwords}", f"acl_file {acl}",
                         "max_queued_messages 0")
    scada = make_scada(broker, username="scada", password="secret")
    scada.state(True, 1)
    gateway.start(scada.map(ports, {"username": "plant1", "password": "secret"}, primary_host="scada1"))
    scada.wait("DBIRTH", "ph")
    move(meter, scada.mqtt, [7.5, 7.6])
    gateway.wait_log(f"sparkplug: the broker did not pass spBv1.0/{GROUP}/DBIRTH/gw/ph back")
    assert samples_at_host(scada) == set()

    acl.write_text(rules)
    broker.signal(signal.SIGHUP)
    broker.wait_log("Reloading config")
    gateway.reload()
    wait_until(lambda: {7.5, 7.6} <= {value for _, _, value in samples_at_host(scada)}, "the samples")
