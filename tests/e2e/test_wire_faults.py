"""Faults of the line and of the port, on the real binary."""

import os
import shutil
import tempfile
from pathlib import Path

import pytest

from harness import Process, binary, wait_until

METERS = {"modbus-rtu": "8N1", "modbus-ascii": "7E1", "shinko": "7E1"}
QUICK_STATS = {"stats_interval": "100ms"}


def shinko(line, protocol, name="meter", **keys):
    return line.device(name, "shinko-feb-102-ph", protocol=protocol, format=METERS[protocol],
                       **{"address": 1, **keys}).pin(ph=7.02, temperature=25.1)


def assert_no_wrong_value(mqtt, device, **truth):
    readings = mqtt.payloads(f"{device}/reading")
    for point, value in truth.items():
        assert {reading["values"][point]["value"] for reading in readings} - {None} == {value}


def strike(device, mqtt, kind, **keys):
    device.fault(kind, **keys).wait_faults()
    for _ in range(2):
        mqtt.wait_next(f"{device.name}/reading")


@pytest.mark.parametrize("protocol", METERS)
def test_no_fault_of_the_wire_becomes_a_value(protocol, sim, gateway, mqtt):
    line = sim.line()
    meter = shinko(line, protocol)
    gateway.start({"gateway": QUICK_STATS, "ports": [line.port(interval="20ms", timeout="400ms")]})
    mqtt.wait("meter/settings")

    for kind, keys in [("stray", {}), ("noise_before", {"byte": 0}), ("noise_after", {"byte": 255}), ("split", {})]:
        strike(meter, mqtt, kind, count=4, **keys)
    stats = mqtt.wait_next("stats", lambda stats: stats["ports"]["line"]["stray_bytes"] >= 8)
    assert stats["devices"]["meter"]["corrupt_frames"] == 0

    for kind, keys in [("delay", {"time": 0.55}), ("both", {}), ("corrupt", {}), ("truncate", {})]:
        strike(meter, mqtt, kind, register=0x80, **keys)
    counted = mqtt.wait_next("stats", lambda stats: stats["devices"]["meter"]["retries"] >= 4)["devices"]["meter"]
    assert counted["timeouts"] >= 2 and counted["corrupt_frames"] >= 1
    assert_no_wrong_value(mqtt, "meter", ph=7.02, temperature=25.1)
    assert [event["state"] for event in mqtt.payloads("meter/availability")] == ["online"]


def test_jenco_takes_no_page_that_is_damaged_or_late(sim, gateway, mqtt):
    line = sim.line()
    one = line.device("one", "jenco-6308-ct", address=1).pin(conductivity=1413)
    line.device("two", "jenco-6308-ct", address=2).pin(conductivity=2500)
    gateway.start([line.port(interval="100ms", timeout="400ms")])
    for kind, keys in [("delay", {"time": 0.55}), ("corrupt", {}), ("truncate", {}), ("noise_before", {}),
                       ("noise_after", {}), ("split", {}), ("drop", {"on": "address"})]:
        strike(one, mqtt, kind, **keys)
    assert_no_wrong_value(mqtt, "one", conductivity=1413)
    assert_no_wrong_value(mqtt, "two", conductivity=2500)
    assert one.keys == []


def test_busy_is_retried_and_is_no_zero(sim, gateway, mqtt):
    line = sim.line()
    meter = line.device("meter", "twinno-t6000-ph").pin(ph=7).fault("refuse", code=6, count=2)
    gateway.start([line.port(alarms=[{"name": "low", "point": "ph", "below": 6}], interval="100ms")])
    assert mqtt.wait_count("meter/reading", 2)[0]["values"]["ph"]["value"] == 7
    assert meter.requests >= 4
    assert not any(alarm["active"] for alarm in mqtt.payloads("meter/alarm/+"))


def test_an_echo_works_when_declared_and_is_named_when_not(sim, gateway, mqtt):
    ports = []
    for declared in (True, False):
        for protocol in [*METERS, "jenco"]:
            name = f"{protocol}-{declared}"
            line = sim.line(f"line-{name}", echo=True)
            line.device(name, "jenco-6308-ct") if protocol == "jenco" else shinko(line, protocol, name)
            ports.append(line.port({"echo": declared}, interval="100ms", commands="operate", retries=0))
    gateway.start(ports)

    for protocol in [*METERS, "jenco"]:
        mqtt.wait_reading(f"{protocol}-True", temperature="good")
        mqtt.wait(f"{protocol}-False/availability", state="offline", reason="echo")
        gateway.wait_log(f"{protocol}-False: offline: .*echo: true")
    for protocol in METERS:
        setting = {"name": "user_save_area_1", "value": 5}
        assert mqtt.command(f"{protocol}-True", "set", **setting).final()["status"] == "done"
        sim[f"{protocol}-True"].off()
        for declared in (True, False):
            assert mqtt.command(f"{protocol}-{declared}", "set", **setting).final()["status"] != "done"


def test_gap_holds_for_polls_writes_and_retries(sim, gateway, mqtt):
    line = sim.line()
    sensor = line.device("sensor", "gl-fcl1210", min_silence=0.1).fault("corrupt", nth=3)
    gateway.start({"gateway": QUICK_STATS,
                   "ports": [line.port({"gap": "100ms", "timeout": "1s"}, interval="0ms", commands="operate")]})
    sensor.wait_faults()
    assert mqtt.command("sensor", "set", name="compensation_ph", value=7).final()["status"] == "done"
    counted = mqtt.wait_next("stats", lambda stats: stats["devices"]["sensor"]["retries"] > 0)["devices"]["sensor"]
    assert counted["timeouts"] == 0
    assert line.state["shortest_silence"] >= 0.1


def test_babble_makes_the_port_faulty_until_it_ends(sim, gateway, mqtt):
    line = sim.line(paced=True)
    meter = line.device("meter", "twinno-t6000-ph", baud=19200, babble=True)
    gateway.start([line.port(interval="100ms", timeout="150ms")])
    gateway.wait_log("port line: faulty")
    mqtt.wait("_gateway/alarm/port_down_line", active=True)
    meter.heal()
    mqtt.wait_reading("meter", ph="good")
    gateway.wait_log("port line: up")
    meter.set(babble=True)
    gateway.wait_log("port line: faulty", count=2)
    assert gateway.stop() == 0


def test_one_device_away_is_told_once(sim, gateway, mqtt):
    line = sim.line()
    meters = [line.device(f"m{address}", "twinno-t6000-ph", address=address) for address in (1, 2, 3)]
    gateway.start([line.port(interval="100ms", timeout="200ms")])
    mqtt.wait("m2/reading")
    meters[1].off()
    last = mqtt.wait_reading("m2", ph="bad")
    assert {(point["value"], point["reason"]) for point in last["values"].values()} == {(None, "no_response")}
    meters[0].wait_requests(30)
    meters[1].on()
    assert mqtt.wait("m2/reading", seq=last["seq"] + 1)["values"]["ph"]["quality"] == "good"
    gateway.wait_log("m2: online")
    assert [event["state"] for event in mqtt.payloads("m2/availability")] == ["online", "offline", "online"]
    assert gateway.log.count("m2:") == 2


@pytest.mark.threads
@pytest.mark.parametrize("tcp", [False, True])
def test_a_port_that_is_absent_or_unplugged_is_reopened(tcp, sim, gateway, mqtt):
    line = sim.line(tcp=tcp)
    line.device("meter", "twinno-t6000-ph")
    port = line.port(interval="100ms")
    line.unplug()
    gateway.start([port])
    for round_ in (1, 2):
        mqtt.wait("meter/availability", state="offline", reason="port_down")
        gateway.wait_log("port line: down", count=round_)
        held = [os.readlink(fd) for fd in Path(f"/proc/{gateway.pid}/fd").iterdir() if fd.exists()]
        assert not [path for path in held if path.startswith("/dev/pts")]
        line.plug()
        mqtt.wait_reading("meter", ph="good")
        mqtt.mark()
        line.unplug()


def test_a_second_gateway_leaves_the_port_alone(tmp_path, sim, gateway, make_gateway, mqtt):
    line = sim.line()
    line.device("meter", "twinno-t6000-ph")
    other = line.device("other", "twinno-t6000-ph", address=2, baud=19200)
    port = line.port()
    gateway.start([{**port, "devices": [sim["meter"].entry(interval="100ms")]}])
    mqtt.wait_reading("meter", ph="good")
    (tmp_path / "link").symlink_to(line.path)
    second = make_gateway(id="second").start([{**port, "path": str(tmp_path / "link"), "devices": [other.entry()]}])
    second.wait_log("link is in use")
    # The first gateway sets its speed once, so these would stop had the second one changed it.
    sim["meter"].wait_requests(10)
    assert other.requests == 0
    gateway.stop()
    other.wait_requests(1)


def test_no_permission_is_explained_and_recovers(sim, broker, mqtt):
    line = sim.line()
    line.device("meter", "twinno-t6000-ph")
    node = Path(line.path).resolve()
    node.chmod(0o000)
    # Root may open anything, so then the gateway runs as nobody, from a folder that nobody can reach.
    as_user = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"] if os.geteuid() == 0 else []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        folder.chmod(0o777)
        shutil.copy(binary("penstock"), folder)
        (folder / "map.yaml").write_text(
            f"gateway: {{id: gw, state_dir: state}}\nmqtt: {{url: '{broker.url}'}}\n"
            f"ports: [{{name: line, path: {node}, devices: [{{name: meter, model: twinno-t6000-ph, address: 1}}]}}]\n")
        (folder / "map.yaml").chmod(0o644)
        process = Process([*as_user, folder / "penstock", "run", "--config", folder / "map.yaml"], folder / "log")
        try:
            process.wait_log(f"{node}: Permission denied; it has group .*{node.stat().st_gid}.* our groups are")
            node.chmod(0o666)
            mqtt.wait_reading("meter", ph="good")
        finally:
            process.close()


def test_rs485_mode_that_the_driver_lacks_is_an_error(sim, gateway):
    line = sim.line()
    meter = line.device("meter", "twinno-t6000-ph")
    gateway.start([line.port({"rs485": {"rts_on_send": "high"}})])
    gateway.wait_log("has no kernel RS-485 mode")
    assert meter.requests == 0


def test_a_serial_server_is_reconnected_only_when_all_its_devices_fail(sim, gateway, mqtt):
    line = sim.line(tcp=True)
    meters = [shinko(line, protocol, protocol, address=address) for address, protocol in enumerate(METERS, start=1)]
    jenco_line = sim.line("jenco_line", tcp=True)
    jenco_line.device("jenco", "jenco-6308-ct").pin(conductivity=1413)
    modbus_line = sim.line("modbus_line", tcp=True)
    modbus_line.device("tcp", "twinno-t6000-ph", protocol="modbus-tcp").pin(ph=6.5)
    gateway.start({"gateway": QUICK_STATS,
                   "ports": [each.port(interval="100ms", timeout="300ms", retries=0)
                             for each in (line, jenco_line, modbus_line)]})
    mqtt.wait_reading("jenco", conductivity=1413)

    meters[0].off()
    mqtt.wait("modbus-rtu/availability", state="offline")
    assert mqtt.wait_next("stats")["ports"]["line"]["reopens"] == 0
    line.silence()
    modbus_line.silence()
    wait_until(lambda: all(mqtt.wait_next("stats")["ports"][name]["reopens"] for name in ("line", "modbus_line")))
    for name, ph in [("modbus-ascii", 7.02), ("shinko", 7.02), ("tcp", 6.5)]:
        mqtt.wait_reading(name, ph=ph)
