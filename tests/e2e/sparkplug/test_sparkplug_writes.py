"""Writes from a host, each encoded by npm's sparkplug-payload."""

import json

import pytest

from scada import GROUP, properties

SETPOINT, SETPOINT_REGISTER = "Settings/evt1_value", 0x1A


@pytest.fixture
def meter(line):
    return line.device("ph", "shinko-feb-102-ph").pin(ph=7.02)


@pytest.fixture
def start(scada, gateway, line, meter):
    def start(level="operate", **sparkplug):
        port = line.port(interval="200ms", timeout="2s", commands=level, limits={"evt1_value": {"min": 4, "max": 9}},
                         alarms=[{"name": "high", "point": "ph", "above": 8.5}])
        gateway.start(scada.map([port], **sparkplug))
        scada.wait_value("ph", SETPOINT, lambda value: value is not None)
        return scada.seen("DBIRTH", "ph")[-1]

    return start


def refusal(result):
    assert result["status"] == "rejected", result
    return result["error"]["code"]


@pytest.mark.threads
def test_writes_take_the_way_of_any_command(scada, gateway, meter, start):
    """tck-id-message-flow-device-dcmd-subscribe, tck-id-topics-dcmd-topic, tck-id-topics-dcmd-payload,
    tck-id-operational-behavior-data-commands-dcmd-verb, tck-id-operational-behavior-data-commands-ncmd-verb,
    tck-id-topics-ncmd-payload, tck-id-payloads-name-cmd-requirement"""
    birth = start("service", commands=True)
    first = scada.wait_value("ph", SETPOINT, 8)
    assert scada.tap.visits[0].subscriptions[f"spBv1.0/{GROUP}/DCMD/gw/+"] == (1, 0)
    assert properties(birth.live[SETPOINT]).items() >= {"readOnly": False, "engUnit": "pH", "engHigh": 9}.items()

    kinds = [("Double", 7.5), ("Float", 7.02), ("Int8", 5), ("Int16", 6), ("Int32", 7), ("Int64", 8), ("UInt8", 5),
             ("UInt16", 6), ("UInt32", 7), ("UInt64", 8)]
    for kind, value in kinds:
        result = scada.write("ph", SETPOINT, value, kind, timestamp=1)
        assert (result["status"], result["value"]) == ("done", value)
        scada.wait_value("ph", SETPOINT, value)
        # What was read before the birth had come back from the broker follows as history, and keeps its own time.
        later = [metric for metric in scada.metrics("ph", SETPOINT)
                 if not metric.get("isHistorical") or metric["timestamp"] != first["timestamp"]]
        assert {metric["value"] for metric in later} == {value}, "an old value came too"
    assert meter.writes == [(SETPOINT_REGISTER, round(value * 100)) for _, value in kinds]
    gateway.wait_log(r'audit: ph: command "sparkplug:\d+:Settings/evt1_value": set evt1_value from 7.5 to 7.02: done; '
                     'user "sparkplug"')

    meter.forget()
    assert refusal(scada.write("ph", SETPOINT, 9.5)) == "out_of_range"
    scada.wait_value("ph", SETPOINT, 8)
    once = scada.command(SETPOINT, 4.5)
    assert scada.answer_to("ph", once)["status"] == "done"
    assert scada.write("ph", SETPOINT, 5.5)["status"] == "done"
    scada.answer_to("ph", once)
    scada.wait_value("ph", SETPOINT, 5.5)
    once["metrics"][0]["value"] = 6.5
    assert refusal(scada.answer_to("ph", once)) == "id_reused"
    assert meter.writes == [(SETPOINT_REGISTER, 450), (SETPOINT_REGISTER, 550)]

    for kind in ("Int8", "Int16", "Int32", "Int64"):
        assert scada.write("ph", "Alarms/high/Limit", -3, kind)["value"] == -3
    assert scada.write("ph", "Alarms/high/Acknowledged", True, "Boolean")["status"] == "done"
    scada.mqtt.wait("ph/alarm/high", limit=-3)
    assert scada.write("", "Alarms/store_fault/Acknowledged", True, "Boolean")["status"] == "done"

    label = scada.mqtt.wait("ph/info")["settings"]["evt2_type"]["choices"][1]
    assert scada.write("ph", "Settings/evt2_type", label, "String")["value"] == label
    request = json.dumps({"id": "a1", "action": "shelve", "name": "high", "duration": "1h"})
    assert scada.write("ph", "Command/Request", request, "Text").items() >= {"id": "a1", "status": "done"}.items()
    scada.wait_value("ph", "Alarms/high/Shelved", True)
    gateway.wait_log('audit: ph: command "a1": .*user "sparkplug"')
    assert refusal(scada.write("ph", "Command/Request", "{", "String")) == "bad_request"


def test_what_is_unfit_is_refused_and_logged(scada, gateway, meter, start):
    """tck-id-operational-behavior-data-commands-dcmd-metric-name, tck-id-topics-dcmd-timestamp,
    tck-id-operational-behavior-data-commands-dcmd-metric-value, tck-id-payloads-dcmd-timestamp,
    tck-id-operational-behavior-data-commands-ncmd-metric-name, tck-id-payloads-dcmd-retain,
    tck-id-operational-behavior-data-commands-ncmd-metric-value, tck-id-payloads-ncmd-retain"""
    scada.publish("ph", scada.command(SETPOINT, 5), retain=True)
    scada.publish("", scada.command("Node Control/Rebirth", True, "Boolean"), retain=True)
    start(commands=True, command_expiry="10min")
    gateway.wait_log("sparkplug: .*a retained command is never carried out", count=2)

    good = scada.codec.encode(scada.command(SETPOINT, 5))
    cases = [
        ("ph", good[:-3], "bad_request", "not a Sparkplug B payload"),
        ("ph", b'{"id":"a1","action":"set"}', "bad_request", "not a Sparkplug B payload"),
        ("ph", scada.command("Command/Request", "x" * 1_000_000, "String"), "bad_request", "too large"),
        ("ph", scada.command(SETPOINT, None), "bad_request", "no value"),
        ("ph", scada.command(SETPOINT, 5, isHistorical=True), "bad_request", "historical"),
        ("ph", scada.command(SETPOINT, True, "Boolean"), "bad_request", "takes a number"),
        ("ph", {"metrics": scada.command(SETPOINT, 5)["metrics"]}, "bad_request", "needs the payload's timestamp"),
        ("ph", {**scada.command(SETPOINT, 5), "timestamp": 1000}, "expired", "behind the gateway's clock"),
        ("ph", scada.command("ph", 5), "not_allowed", "can only be read"),
        ("ph", scada.command("Alarms/high/Acknowledged", False, "Boolean"), "not_allowed", "taken back"),
        ("ph", scada.command("Settings/none", 5), "unknown_name", "no metric"),
        ("", scada.command("Node Control/Reboot", True, "Boolean"), "unknown_name", "no metric"),
        ("", scada.command("Node Control/Rebirth", 1, "Int32"), "bad_request", "takes true"),
    ]
    for device, payload, code, words in cases:
        result = scada.answer_to(device, payload)
        assert refusal(result) == code and words in result["error"]["message"]
        gateway.wait_log(f"sparkplug: .*refused: .*{words}")
    assert meter.writes == []
    assert [message.kind for message in scada.tap.publications].count("NBIRTH") == 1


def test_an_offline_device_takes_an_acknowledgement_and_never_a_write_that_it_once_refused(scada, meter, start):
    start(commands=True)
    meter.off()
    scada.wait("DDEATH", "ph")
    refused = scada.command(SETPOINT, 6.1)
    scada.publish("ph", refused)
    assert refusal(scada.mqtt.wait("ph/result")) == "offline"
    scada.mqtt.wait("ph/alarm/offline", active=True)
    scada.publish("ph", scada.command("Alarms/offline/Acknowledged", True, "Boolean"))
    scada.mqtt.wait("ph/alarm/offline", active=True, acknowledged=True)
    scada.mark()
    meter.on()
    scada.wait_value("ph", SETPOINT, lambda value: value is not None)
    assert refusal(scada.answer_to("ph", refused)) == "offline"
    assert meter.writes == []


def test_a_device_keeps_its_own_permission(scada, meter, start):
    assert properties(start("none", commands=True).live[SETPOINT])["readOnly"] is True
    assert refusal(scada.write("ph", SETPOINT, 5)) == "not_allowed"
    assert meter.writes == []


def test_nothing_is_written_unless_the_map_allows_it(scada, gateway, meter, start):
    birth = start("service")
    assert all(properties(metric)["readOnly"] for metric in birth.metrics) and "Command/Request" not in birth.live
    assert not any("DCMD" in topic for topic in scada.tap.visits[0].subscriptions)
    scada.publish("ph", scada.command(SETPOINT, 5))
    scada.publish("", scada.command("Alarms/store_fault/Acknowledged", True, "Boolean"))
    gateway.wait_log("refused: writes need sparkplug.commands: true")
    assert meter.writes == [] and "audit" not in gateway.log
