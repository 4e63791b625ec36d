"""Real messages of every kind, held against config/payloads.schema.json."""

import json

import pytest
from jsonschema import Draft202012Validator

from harness import PERSISTENT, ROOT

SCHEMA = json.loads((ROOT / "config/payloads.schema.json").read_text())
KINDS = [reference["$ref"].split("/")[-1] for reference in SCHEMA["anyOf"]]
VALIDATORS = {kind: Draft202012Validator({"$defs": SCHEMA["$defs"], "$ref": f"#/$defs/{kind}"}) for kind in KINDS}


def test_the_schema_turns_down_what_is_wrong():
    Draft202012Validator.check_schema(SCHEMA)
    ts = "2026-12-20T10:15:00.123Z"
    reading = {"ts": ts, "device": "a", "run": 1, "seq": 1, "values": {}}
    assert VALIDATORS["reading"].is_valid(reading)
    for kind, wrong in [
        ("reading", {**reading, "values": {"ph": {"value": 7, "unit": "pH", "quality": "bad", "reason": "x"}}}),
        ("reading", {**reading, "values": {"ph": {"value": None, "unit": "pH", "quality": "good"}}}),
        ("result", {"id": "a", "ts": ts, "status": "failed"}),
        ("command", {"id": "a", "action": "set", "name": "x", "value": 1, "raw": 1}),
        ("command", {"action": "abort"}),
    ]:
        assert not VALIDATORS[kind].is_valid(wrong)


@pytest.fixture
def broker(make_broker):
    return make_broker(*PERSISTENT)


def test_everything_that_is_published(sim, broker, gateway, mqtt):
    sim.line("a").device("ph", "shinko-feb-102-ph").pin(ph=9)
    sim.line("b").device("cl", "gl-fcl1210", calibration_time=0.1)
    sim.line("c").device("tw", "twinno-t6000-ph").pin(ph=7.1, temperature_signal="nan")
    sim.line("d").device("ec", "jenco-6308-ct")
    keys = {"interval": "100ms", "commands": "service", "stable_for": "200ms", "calibration_due": "30d",
            "publish": {"summary": "1s"}}
    alarms = [{"name": "high", "point": "ph", "above": 8.5}]
    unplugged = {"name": "e", "path": "/nonexistent", "devices": [{"name": "x", "model": "gl-fcl1210", "address": 1}]}
    gateway.start([sim["a"].port(alarms=alarms, limits={"evt1_value": {"max": 9}}, **keys), unplugged,
                   *(sim[name].port(**keys) for name in "bcd")])
    mqtt.wait("ph/alarm/high", active=True)
    for words, answers in [
        ("ph set evt1_value 7.5", ""), ("ph set evt1_value --raw 5000", ""), ("ph set alarm.high.limit 8.6", ""),
        ("cl get", ""), ("cl get manual_temperature", ""), ("ec run press_key key=mode", ""),
        ("ph acknowledge high", ""), ("ph shelve high 1h", ""), ("ph unshelve high", ""),
        ("ph run trim_output output=1", "raw 1\nabort\n"), ("cl run calibrate_slope standard=1", "\n\n"),
        ("tw run field_calibrate point=ph reference=7 adjust=offset", "\n\n"),
        ("tw run check_sample point=ph reference=7.05 --user ann --comment weekly", ""),
        ("tw run field_calibrate point=temperature reference=30 force=true", ""), ("tw acknowledge", ""),
        ("ph set evt1_type no_action", ""), ("cl run calibrate_zero", "abort\nyes\n"),
    ]:
        gateway.cli("send", *words.split(), input=answers)
    mqtt.command("cl", "read_registers", table="holding", address=0x44, count=2).final()
    mqtt.command("cl", "write_registers", table="holding", address=0x24, values=[700]).final()
    sim["cl"].fault("ignore_write")
    gateway.cli("send", "cl", "set", "compensation_ph", "7.5")
    sim["cl"].set(calibration_error="unstable")
    gateway.cli("send", "cl", "run", "calibrate_slope", "standard=1", input="\n\n")
    mqtt.wait("cl/result", status="failed")
    mqtt.wait("tw/reading", lambda reading: "uncorrected" in reading["values"]["ph"])
    mqtt.wait("stats")
    mqtt.wait("tw/summary")
    commands = mqtt.payloads("+/command")
    mqtt.publish("ph/command", "[]")
    mqtt.wait("ph/result", id=None)
    broker.stop()
    sim["tw"].wait_requests(3)
    broker.start()
    mqtt.wait("+/reading/history")
    gateway.stop()
    mqtt.wait("status", state="offline")

    samples = [("command", command) for command in commands]
    for message in mqtt.messages():
        levels = message.topic.split("/")
        kind = levels[0] if len(levels) == 1 else levels[1]
        if kind != "command":
            samples.append((kind, message.json))
    for kind, words in [("reading", ["read"]), ("calibration", ["journal"]), ("audit", ["journal", "--audit"]),
                        ("alarm", ["journal", "--alarms"])]:
        samples += [(kind, json.loads(line)) for line in gateway.cli(*words, "--json").stdout.splitlines()]
    for kind, payload in samples:
        VALIDATORS[kind].validate(payload)

    assert {kind for kind, _ in samples} == set(KINDS)
    assert {command["action"] for command in commands} == set(SCHEMA["$defs"]["action"]["enum"])
    assert {result["status"] for result in mqtt.payloads("+/result")} >= {
        "running", "waiting", "done", "rejected", "failed", "aborted"}
