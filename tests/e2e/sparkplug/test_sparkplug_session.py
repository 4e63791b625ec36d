"""Births, data and deaths. tck_rules.py judges each test's packets besides."""

import re
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import tck_rules
from harness import free_port, wait_until
from scada import GROUP, properties, quality


def bd_seqs(tap):
    return [visit.will.value("bdSeq") for visit in tap.visits]


def threads_of(gateway):
    names = []
    for path in Path(f"/proc/{gateway.pid}/task").iterdir():
        try:
            names.append((path / "comm").read_text().strip())
        except OSError:
            continue
    return names


@pytest.mark.threads
def test_a_whole_life_tries_every_rule_for_packets(scada, gateway, ports, meter):
    """tck-id-operational-behavior-device-ddeath, tck-id-operational-behavior-edge-node-intentional-disconnect-ndeath,
    tck-id-payloads-ndeath-will-message-publisher"""
    gateway.env["TZ"] = "XXX-9"
    ports[0]["devices"][0].update(timeout="500ms", retries=0)
    for version in ("3.1.1", "5"):
        scada.mark()
        gateway.start(scada.map(ports, {"version": version}))
        birth = scada.wait("DBIRTH", "ph")
        assert birth.value("ph") == 7.02 and birth.value("Properties/Model") == "twinno-t6000-ph"
        assert properties(birth.live["ph"]) == {"Quality": 192, "engUnit": "pH", "engLow": -2, "engHigh": 16,
                                                "documentation": "pH of the water", "readOnly": True}
        scada.wait_value("ph", "Alarms/high/Limit", 8.5)

        meter.pin(ph=9.1)
        scada.wait_value("ph", "Alarms/high/Active", True)
        scada.wait_value("", "Summary/Active Alarms", 1)
        meter.pin(ph=99)
        assert quality(scada.wait_value("ph", "ph", None)) == 0
        scada.wait_value("ph", "Reasons/ph", bool)
        scada.mark()
        meter.pin(ph=7.02)
        assert quality(scada.wait_value("ph", "ph", 7.02)) == 192

        meter.off()
        scada.wait("DDEATH", "ph")
        scada.wait_value("", "Devices/ph/Offline", True)
        scada.mark()
        meter.on()
        assert scada.wait("DBIRTH", "ph").value("ph") == 7.02
        scada.wait_value("ph", "Alarms/offline/Active", True, historical=True)
        assert scada.seen("NBIRTH") == []
        gateway.stop()
        wait_until(lambda: scada.tap.visits[-1].is_over)
        assert scada.tap.publications[-1].kind == "NDEATH"

    judge = tck_rules.Judge()
    for visit in scada.tap.visits:
        judge.judge(visit)
    named = set(re.findall(r"tck-id-[\w-]+", Path(tck_rules.__file__).read_text()))
    assert judge.tried == named
    assert {message.kind for message in scada.tap.publications} == tck_rules.TOPIC_RULES.keys()


@pytest.mark.threads
def test_bd_seq_rises_with_each_connect_and_outlasts_a_crash(scada, gateway, ports):
    """tck-id-topics-nbirth-bdseq-increment, tck-id-message-flow-edge-node-birth-publish-will-message-payload-bdSeq"""
    gateway.start(scada.map(ports))
    for end_it in (lambda: scada.tap.visits[-1].hang_up(), gateway.restart, lambda: (gateway.kill(), gateway.start())):
        scada.wait("DBIRTH", "ph")
        scada.mark()
        end_it()
    scada.wait("DBIRTH", "ph")
    assert bd_seqs(scada.tap) == [0, 1, 2, 3]

    def deaths():
        messages = scada.mqtt.messages(f"/spBv1.0/{GROUP}/NDEATH/gw")
        return {scada.codec.decode(message.payload)["decoded"]["metrics"][0]["value"] for message in messages}

    wait_until(lambda: deaths() == {0, 1, 2}, "each session's NDEATH")

    gateway.stop()
    with closing(sqlite3.connect(gateway.state_dir / "sparkplug.db")) as database, database:
        database.execute("UPDATE node SET next_bd_seq = 255")
    for begin in (gateway.start, lambda: scada.tap.visits[-1].hang_up()):
        scada.mark()
        begin()
        scada.wait("DBIRTH", "ph")
    assert bd_seqs(scada.tap)[4:] == [255, 0]


def test_a_broker_that_cannot_be_reached_uses_up_no_bd_seq(scada, gateway, ports):
    bus_map = scada.map(ports)
    bus_map["mqtt"]["url"] = [f"mqtt://127.0.0.1:{free_port()}", scada.tap.url]
    gateway.start(bus_map)
    gateway.wait_log("sparkplug: cannot connect to the broker")
    scada.wait("NBIRTH")
    assert bd_seqs(scada.tap) == [0]


def test_rebirth(scada, gateway, ports):
    """tck-id-operational-behavior-data-commands-ncmd-rebirth-verb, tck-id-payloads-dbirth-order,
    tck-id-operational-behavior-data-commands-ncmd-rebirth-name,
    tck-id-operational-behavior-data-commands-ncmd-rebirth-value,
    tck-id-operational-behavior-data-commands-rebirth-action-2,
    tck-id-operational-behavior-data-commands-rebirth-action-3"""
    gateway.start(scada.map(ports))
    scada.wait("DBIRTH", "ph")
    scada.mark()
    scada.ask_rebirth()
    birth = scada.wait("DBIRTH", "ph")
    before = scada.seen()[scada.seen().index(birth) - 1]
    assert (before.kind, before.value("bdSeq"), birth.value("ph")) == ("NBIRTH", 0, 7.02)
    assert len(scada.tap.visits) == 1


@pytest.mark.threads
def test_reloads_turn_it_on_change_it_and_turn_it_off(scada, sim, gateway, ports):
    gateway.start({"mqtt": {"url": scada.tap.url}, "ports": ports})
    scada.mqtt.wait("ph/info")
    scada.mqtt.wait("ph/alarm/high")
    scada.mqtt.wait_next("ph/reading")
    assert not any("sparkplug" in name for name in threads_of(gateway))
    assert list(gateway.state_dir.glob("sparkplug*")) == []

    gateway.reload(scada.map(ports))
    assert scada.wait("DBIRTH", "ph").value("Alarms/high/Active") is False
    scada.wait_value("ph", "ph", 7.02)
    scada.wait_value("ph", "Alarms/high/Limit", 8.5)

    scada.mark()
    tank = sim.line("tank")
    tank.device("orp", "twinno-t6000-orp")
    gateway.reload(scada.map([*ports, tank.port()]))
    assert "Devices/orp/Offline" in scada.wait("NBIRTH").live
    scada.wait("DBIRTH", "orp")

    scada.mark()
    gateway.reload(scada.map(ports))
    scada.wait("DDEATH", "orp")
    assert "Devices/orp/Offline" not in scada.wait("NBIRTH").live
    assert len(scada.tap.visits) == 1

    scada.mark()
    gateway.reload(scada.map(ports, node="Süd 1"))
    assert scada.wait("DBIRTH", "ph", lambda birth: "Süd 1" in birth.topic).value("ph") == 7.02
    first = scada.tap.visits[0]
    wait_until(lambda: first.is_over)
    assert first.publications[-1].kind == "NDEATH" and first.disconnect is not None

    gateway.reload({"mqtt": {"url": scada.tap.url}, "ports": ports})
    wait_until(lambda: not any("sparkplug" in name for name in threads_of(gateway)), "its threads to end")
    scada.wait("NDEATH", condition=lambda death: "Süd 1" in death.topic)
    scada.mark()
    gateway.reload(scada.map(ports))
    scada.wait_value("ph", "ph", 7.02)
    assert bd_seqs(scada.tap) == [0, 1, 2]
    assert len(scada.mqtt.payloads("status")) == 1


@pytest.mark.threads
def test_the_node_follows_its_primary_host(make_scada, make_broker, gateway, ports, meter):
    """tck-id-operational-behavior-primary-application-state-with-multiple-servers-state-subs,
    tck-id-operational-behavior-primary-application-state-with-multiple-servers-single-server,
    tck-id-operational-behavior-primary-application-state-with-multiple-servers-walk,
    tck-id-operational-behavior-edge-node-termination-host-offline-reconnect,
    tck-id-message-flow-edge-node-birth-publish-phid-offline"""
    one, other = make_scada(make_broker()), make_scada(make_broker())
    one.state(True, 2000)
    gateway.start(one.map(ports, {"url": [one.tap.url, other.tap.url]}, primary_host="scada1"))
    one.wait("DBIRTH", "ph")
    assert one.tap.visits[0].subscriptions["spBv1.0/STATE/scada1"] == (1, 0) and other.tap.visits == []

    one.state(False, 2000)
    one.wait("NDEATH")
    wait_until(lambda: other.tap.visits, "the next broker")
    wait_until(lambda: one.tap.visits[0].is_over)
    # Only a further reading shows that all outputs have heard the one before.
    for value in (7.5, 7.6, 7.6):
        meter.pin(ph=value)
        one.mqtt.wait_reading("ph", ph=value)
    assert other.seen() == []
    # The host has reached this broker earlier than the other.
    other.state(True, 1000)
    assert other.wait("DBIRTH", "ph").value("ph") == 7.6
    other.wait_value("ph", "ph", 7.5, historical=True)
    assert all(visit.is_over for visit in one.tap.visits)


def test_two_nodes_with_the_same_ids_are_found_out(scada, sim, gateway, make_gateway, ports):
    """tck-id-intro-edge-node-id-uniqueness, tck-id-payloads-nbirth-edge-node-descriptor,
    tck-id-topic-structure-namespace-unique-edge-node-descriptor"""
    ports[0]["devices"][0]["commands"] = "operate"
    gateway.start(scada.map(ports, commands=True))
    scada.wait("DBIRTH", "ph")
    tank = sim.line("tank")
    tank.device("orp", "twinno-t6000-orp")
    twin = make_gateway(id="other").start({"sparkplug": {"group": GROUP, "node": "gw"}, "ports": [tank.port()]})
    for each in (gateway, twin):
        each.wait_log(f"another node publishes on spBv1.0/{GROUP}/NBIRTH/gw")
    scada.publish("ph", scada.command("Alarms/high/Limit", 9))
    gateway.wait_log("refused: another node has the same ids")


def test_a_birth_that_is_too_large_for_the_broker_holds_up_no_other(make_scada, make_broker, sim, gateway, ports):
    scada = make_scada(make_broker("max_packet_size 9000"))
    tank = sim.line("tank")
    tank.device("big", "shinko-feb-102-ph")
    gateway.start(scada.map([*ports, tank.port()], {"version": "5"}))
    gateway.wait_log(f"sparkplug: spBv1.0/{GROUP}/DBIRTH/gw/big has .* bytes, and the broker takes")
    sim["ph"].pin(ph=7.5)
    scada.wait_value("ph", "ph", 7.5)
    assert scada.seen(device="big") == [] and len(scada.tap.visits) == 1
