"""The simulator as a process, judged by mbpoll and pymodbus; and the harness's broker and client."""

import json
import os
import re
import select
import socket
import termios
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
import yaml

from harness import PERSISTENT, SimulatorError, binary, run, wait_until
from pymodbus_names import compute_lrc

TWINNO_REQUEST = bytes.fromhex("01 04 00 00 00 08 F1 CC")
TWINNO_REPLY = bytes.fromhex("01 04 10 00 00 41 A0 00 00 41 20 00 00 42 C8 00 00 43 48 81 E8")


def example_twinno(line, **keys):
    meter = line.device("meter", "twinno-t6000-ph", **keys)
    return meter.pin(temperature=20, ph=10, temperature_signal=100, electrode_signal=200)


def mbpoll(line, options, *values):
    state = line.state
    if "tcp" in state:
        host, port = state["tcp"].split(":")
        place = ["-m", "tcp", "-p", port, host]
    else:
        place = ["-m", "rtu", *([] if "-b" in options else ["-b", "9600"]), "-P", "none", state["path"]]
    return run("mbpoll", "-1", "-0", *([] if "-o" in options else ["-o", "10"]), *options.split(), *place, *values)


def polled(line, options):
    done = mbpoll(line, options)
    assert done.returncode == 0, done.stdout + done.stderr
    return [float(value) for value in re.findall(r"^\[\d+\]:\s+(\S+)", done.stdout, re.MULTILINE)]


@contextmanager
def terminal(line):
    descriptor = os.open(line.path, os.O_RDWR | os.O_NOCTTY)
    settings = termios.tcgetattr(descriptor)
    settings[4] = settings[5] = termios.B9600
    termios.tcsetattr(descriptor, termios.TCSANOW, settings)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def exchange(descriptor, request, length):
    os.write(descriptor, request)
    reply = b""
    while len(reply) < length:
        assert select.select([descriptor], [], [], 60)[0], f"only {reply} came"
        reply += os.read(descriptor, length - len(reply))
    return reply


def connect(line):
    host, port = line.tcp.split(":")
    return socket.create_connection((host, int(port)))


def test_mbpoll_reads_three_makes_on_one_paced_line(sim):
    line = sim.line(paced=True)
    example_twinno(line)
    line.device("gl", "gl-fcl1210", address=2).pin(free_chlorine=1.25, temperature=18.5)
    line.device("shinko", "shinko-feb-102-ph", protocol="modbus-rtu", address=3, baud=19200).pin(ph=7.02)

    assert polled(line, "-a 1 -t 3:float -r 0 -c 4") == [20, 10, 100, 200]
    assert polled(line, "-a 2 -t 4:float -r 0 -c 5") == [1.25, 1.25, 2.5, 0, 18.5]
    assert polled(line, "-a 2 -t 3 -r 8 -c 2") == [185, 0x010B]
    assert polled(line, "-a 3 -b 19200 -t 4 -r 128") == [702]


def test_a_device_is_deaf_at_another_baud_rate(sim):
    line = sim.line()
    meter = example_twinno(line)
    assert mbpoll(line, "-b 19200 -t 3 -r 0 -o 0.1").returncode != 0
    wait_until(lambda: line.state["bytes_received"] == 8)
    assert meter.requests == 0


def test_mbpoll_writes_a_setpoint_and_is_refused_one(sim):
    line = sim.line()
    meter = line.device("shinko", "shinko-feb-102-ph", protocol="modbus-rtu")
    assert mbpoll(line, "-t 4 -r 26", 750).returncode == 0
    assert "Illegal data value" in mbpoll(line, "-t 4 -r 26", 1401).stderr
    assert meter.writes == [(0x1A, 750)]
    assert meter.holding[0x1A] == 750


def test_mbpoll_calibrates_the_gl_sensor(sim):
    line = sim.line()
    sensor = line.device("gl", "gl-fcl1210", calibration_time=0.05).pin(free_chlorine=4.5)
    assert mbpoll(line, "-t 4 -r 67", 500).returncode == 0
    wait_until(lambda: sensor.mode == "measuring")
    assert polled(line, "-t 4 -r 25 -c 4") == [2, 0, 0x020E, 900]
    assert polled(line, "-t 3 -r 0") == [500]


@pytest.mark.parametrize("protocol", ["modbus-rtu", "modbus-tcp"])
def test_mbpoll_uses_every_function_of_the_generic_device(sim, protocol):
    line = sim.line(tcp=protocol == "modbus-tcp")
    device = line.device("plc", "modbus", protocol=protocol)
    device.poke({"coil:0": [0] * 10, "discrete:4": [1, 0, 1], "input:7": 77, 10: 1, 12: [2, 3]})

    for options, values in [("-t 0 -r 0", [1]), ("-t 0 -r 1", [0, 1, 0, 0, 0, 0, 0, 1, 1]),
                            ("-t 4 -r 10", [5]), ("-t 4 -r 12", [6, 7])]:
        assert mbpoll(line, options, *values).returncode == 0
    assert [write["function"] for write in device.state["writes"]] == [5, 15, 6, 16]
    assert polled(line, "-t 0 -r 0 -c 10") == [1, 0, 1, 0, 0, 0, 0, 0, 1, 1]
    assert polled(line, "-t 1 -r 4 -c 3") == [1, 0, 1]
    assert polled(line, "-t 3 -r 7") == [77]
    assert polled(line, "-t 4 -r 12 -c 2") == [6, 7]
    assert "Illegal data address" in mbpoll(line, "-t 4 -r 10 -c 3").stderr
    device.set(functions=[3, 16])
    assert "Illegal function" in mbpoll(line, "-t 4 -r 10", 9).stderr


def test_modbus_ascii_agrees_with_pymodbus(sim):
    def framed(text):
        return f":{text}{compute_lrc(bytes.fromhex(text)):02X}\r\n".encode()

    line = sim.line()
    line.device("plc", "modbus", protocol="modbus-ascii", address=17).poke({"input:2": [0xBEEF, -2]})
    with terminal(line) as port:
        assert exchange(port, framed("110400020002"), 19) == framed("110404BEEFFFFE")


def test_a_paced_reply_is_never_faster_than_the_wire(sim):
    line = sim.line(paced=True)
    example_twinno(line, turnaround=0.02)
    with terminal(line) as port:
        began = time.monotonic()
        assert exchange(port, TWINNO_REQUEST, 21) == TWINNO_REPLY
        assert time.monotonic() - began >= (8 + 3.5 + 21) * 11 / 9600 + 0.02


def test_a_replugged_line_is_another_node_behind_the_same_link(sim):
    line = sim.line()
    example_twinno(line)
    node = os.readlink(line.path)
    with terminal(line) as port:
        line.unplug()
        assert not os.path.lexists(line.path)
        with pytest.raises(OSError):
            os.write(port, TWINNO_REQUEST)
    line.plug()
    assert os.readlink(line.path) != node
    with terminal(line) as port:
        assert exchange(port, TWINNO_REQUEST, 21) == TWINNO_REPLY


def test_a_silenced_connection_stays_silent_while_a_new_one_works(sim):
    line = sim.line(tcp=True)
    meter = example_twinno(line)
    with connect(line) as old:
        assert exchange(old.fileno(), TWINNO_REQUEST, 21) == TWINNO_REPLY
        line.silence()
        old.sendall(TWINNO_REQUEST)
        with connect(line) as new:
            assert exchange(new.fileno(), TWINNO_REQUEST, 21) == TWINNO_REPLY
        assert not select.select([old], [], [], 0)[0]
    assert meter.requests == 2

    line.unplug()
    with pytest.raises(ConnectionRefusedError):
        connect(line)
    with connect(line.plug()) as again:
        assert exchange(again.fileno(), TWINNO_REQUEST, 21) == TWINNO_REPLY


def test_the_default_plant_comes_with_its_bus_map_and_tidies_up(make_sim):
    sim = make_sim("--broker", "mqtt://127.0.0.1:1999")
    bus_map = yaml.safe_load(sim.map_path.read_text())
    devices = [device for port in bus_map["ports"] for device in port["devices"]]
    assert bus_map["mqtt"]["url"] == "mqtt://127.0.0.1:1999"
    assert bus_map["gateway"]["state_dir"] == str(sim.folder / "state")
    assert len({device["model"] for device in devices}) == 6
    assert {device["commands"] for device in devices} == {"operate"}
    assert [alarm["name"] for device in devices for alarm in device.get("alarms", [])] == ["ph_high"]
    assert all(Path(port["path"]).is_char_device() for port in bus_map["ports"])

    first = sim["basin_ph"].state["values"]["ph"]
    wait_until(lambda: sim["basin_ph"].state["values"]["ph"] != first, "the pH to drift")
    sim.stop()
    assert sorted(path.name for path in sim.folder.iterdir()) == ["1.log", "penstock.yaml"]


def test_it_starts_again_where_it_was_killed_but_not_twice(make_sim):
    sim = make_sim()
    second = run(binary("penstock-sim"), sim.folder)
    assert (second.returncode, "another simulator" in second.stderr) == (1, True)
    sim.kill()
    sim.start()
    assert polled(sim["outlet"], "-t 4 -r 69") == [0x1210]


def test_a_map_of_the_user_is_not_overwritten(tmp_path):
    (tmp_path / "penstock.yaml").write_text("gateway: {id: mine}\n")
    done = run(binary("penstock-sim"), tmp_path)
    assert (done.returncode, "not written by the simulator" in done.stderr) == (1, True)
    assert (tmp_path / "penstock.yaml").read_text() == "gateway: {id: mine}\n"


def test_ctl_changes_a_plant_from_a_scenario(make_sim, tmp_path):
    scenario = tmp_path / "plant.txt"
    scenario.write_text("# One meter.\nline tower\ndevice ct jenco-6308-ct tower address=5\n")
    sim = make_sim("--scenario", scenario, "-e", "pin ct temperature=25")

    def ctl(*words):
        return run(binary("penstock-sim"), "ctl", sim.folder, *words)

    assert ctl("set", "ct", "conductivity_text=+ LERR").returncode == 0
    assert json.loads(ctl("state", "ct").stdout)["values"]["temperature"] == 25
    wrong = ctl("pin", "ct", "ph=7")
    assert (wrong.returncode, "conductivity" in wrong.stderr) == (1, True)
    with terminal(sim["tower"]) as port:
        assert exchange(port, b"\x85", 1) == b"\x06"
        assert exchange(port, b"\x00", 38)[:12] == b"+ LERR+025.0"
        assert len(exchange(port, b"\x85\x11", 11)) == 11
    assert sim["ct"].keys == ["light"]
    with pytest.raises(SimulatorError, match="unknown fault"):
        sim["ct"].fault("fire")


def test_mistakes_on_the_command_line_are_named(tmp_path):
    scenario = tmp_path / "plant.txt"
    scenario.write_text("line a\ndevice x twinno a\n")
    for arguments, status, message in [
        ([], 2, "name a folder"),
        ([tmp_path, "--fast"], 2, "unexpected '--fast'"),
        ([tmp_path, "--scenario", tmp_path / "none"], 2, "cannot read"),
        ([tmp_path, "--scenario", scenario], 2, "plant.txt:2: unknown model 'twinno'"),
        (["ctl", tmp_path, "state"], 1, "no simulator is running"),
    ]:
        done = run(binary("penstock-sim"), *arguments)
        assert (done.returncode, message in done.stderr) == (status, True), done.stderr


def test_the_recorder_follows_results_and_a_restart_of_the_broker(make_broker, make_mqtt):
    broker = make_broker(*PERSISTENT)
    mqtt = make_mqtt(broker)
    command = mqtt.command("ph", "run", name="clean")
    assert mqtt.wait("+/command")["name"] == "clean"
    for status in ("waiting", "done"):
        mqtt.publish("ph/result", {"id": command.id, "status": status})
    assert command.wait("waiting")["status"] == "waiting"
    assert command.final()["status"] == "done"
    with pytest.raises(AssertionError, match="it ended before"):
        command.wait("waiting", nth=2)

    mqtt.publish("status", {"state": "online"}, retain=True)
    broker.restart()
    mqtt.mark()
    mqtt.publish("/elsewhere", 1)
    assert mqtt.wait("/elsewhere") == 1
    assert mqtt.retained() == {"status": {"state": "online"}}
