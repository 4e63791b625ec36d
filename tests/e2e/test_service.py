"""The gateway as a service: its unit, the notify socket, logs, health, metrics, reloading and stopping."""

import ctypes
import os
import queue
import re
import signal
import socket
import subprocess
import threading
import time
import urllib.error
import urllib.request
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import pytest

from harness import ROOT, binary, free_port, penstock, run, wait_until
from harness.process import LIMIT
from relay import Relay

UNIT = ROOT / "systemd" / "penstock.service"
PH_HIGH = {"name": "ph_high", "point": "ph", "above": 8.5}


@pytest.fixture
def basin(sim):
    line = sim.line("basin")
    line.device("ph", "twinno-t6000-ph").pin(ph=7.25)
    return line


@pytest.fixture
def ports(basin):
    return [basin.port(interval="50ms")]


class Manager:
    """systemd's end of the notify socket."""

    def __init__(self, gateway):
        name = f"penstock-test-notify-{free_port()}"
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind("\0" + name)
        self.last = None
        # Read at once, as systemd does: a full socket would hold the gateway up.
        self._unread = queue.Queue()
        self._reader = threading.Thread(target=self._listen)
        self._reader.start()
        gateway.env.update(NOTIFY_SOCKET="@" + name, WATCHDOG_USEC="800000")

    def _listen(self):
        while message := self.socket.recv(4096):
            self._unread.put(message.decode())

    def close(self):
        self.socket.shutdown(socket.SHUT_RD)
        self._reader.join()
        self.socket.close()

    def hears(self, pattern, timeout=LIMIT):
        """Whether a message yet to be read matches."""
        deadline = time.monotonic() + timeout
        with suppress(queue.Empty):
            while True:
                self.last = self._unread.get(timeout=max(0, deadline - time.monotonic()))
                if re.search(pattern, self.last, re.MULTILINE):
                    return True
        return False


@pytest.fixture
def manager(gateway):
    with closing(Manager(gateway)) as made:
        yield made


@contextmanager
def frozen_thread(pid, name):
    """Holds one thread as a debugger would. To the gateway that is a serial driver that never returns."""
    seize, interrupt, detach, any_thread = 0x4206, 0x4207, 17, 0x40000000
    ptrace = ctypes.CDLL(None, use_errno=True).ptrace
    ptrace.argtypes = [ctypes.c_long] * 4
    task, = [task for task in Path(f"/proc/{pid}/task").iterdir() if (task / "comm").read_text() == name + "\n"]
    thread = int(task.name)
    # Asleep, it holds no lock that the others need.
    wait_until(lambda: ") S " in (task / "stat").read_text(), "the port's thread to sleep")
    assert ptrace(seize, thread, 0, 0) == 0 and ptrace(interrupt, thread, 0, 0) == 0, os.strerror(ctypes.get_errno())
    os.waitpid(thread, any_thread)
    try:
        yield task
    finally:
        if ptrace(detach, thread, 0, 0) != 0:
            os.waitpid(thread, any_thread)


def http_get(port, path):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with direct.open(f"http://127.0.0.1:{port}{path}", timeout=LIMIT) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as refusal:
        return refusal.code, refusal.read().decode()


def listening_ports(pid):
    inodes = set()
    for descriptor in Path(f"/proc/{pid}/fd").iterdir():
        inodes.add(os.path.realpath(descriptor).rpartition(":")[2].strip("[]"))
    rows = [row.split() for table in Path(f"/proc/{pid}/net").glob("tcp*") for row in table.read_text().splitlines()]
    return {int(row[1].rpartition(":")[2], 16) for row in rows if row[3] == "0A" and row[9] in inodes}


def assert_no_gap(mqtt, device):
    topic, seen = f"{device}/reading/#", mqtt.payloads(f"{device}/reading")
    latest = mqtt.wait_next(f"{device}/reading")["seq"]
    assert latest > max(reading["seq"] for reading in seen)
    wait_until(lambda: {reading["seq"] for reading in mqtt.payloads(topic)} >= set(range(1, latest)), "every seq")
    assert {(reading["run"], reading["values"]["ph"]["value"]) for reading in mqtt.payloads(topic)} == {(1, 7.25)}


def test_the_unit_passes_verify(tmp_path):
    unit = tmp_path / UNIT.name
    unit.write_text(UNIT.read_text().replace("/usr/bin/penstock", f'"{binary("penstock")}"'))
    verified = run("systemd-analyze", "verify", "--recursive-errors=no", "--man=no", unit)
    assert verified.returncode == 0 and UNIT.name not in verified.stderr, verified.stderr


def test_the_unit_has_an_exposure_of_two_or_less():
    scored = run("systemd-analyze", "security", "--offline=true", "--threshold=20", UNIT)
    assert scored.returncode == 0, scored.stdout


def test_a_bad_map_ends_with_the_status_that_the_unit_does_not_restart(gateway, manager):
    gateway.start("gateway: {id: gw}\nmqtt: {url: '${BROKER_URL}', prefx: a}\n")
    assert f"\nRestartPreventExitStatus={gateway.wait_exit()}\n" in UNIT.read_text()
    assert "penstock.yaml:2:" in gateway.log
    assert not manager.hears("READY=1", timeout=0.2)


@pytest.mark.threads
def test_systemd_hears_of_readiness_status_reload_and_stop(gateway, manager, ports):
    gateway.start(ports)
    assert manager.hears("^READY=1$")
    assert manager.hears("^STATUS=1 of 1 devices online, broker connected$")
    for _ in range(3):
        assert manager.hears("^WATCHDOG=1$")

    before = time.monotonic()
    gateway.reload()
    assert manager.hears("^RELOADING=1$")
    assert before - 1e-6 <= int(re.search(r"MONOTONIC_USEC=(\d+)", manager.last)[1]) / 1e6 <= time.monotonic()
    assert manager.hears("^READY=1$")

    gateway.reload("ports: [")
    assert manager.hears("^RELOADING=1$") and manager.hears("^READY=1$")
    assert manager.hears("^STATUS=.*the last reload failed")

    gateway.signal(signal.SIGTERM)
    assert manager.hears("^STOPPING=1$")
    assert gateway.wait_exit() == 0


def test_it_is_ready_and_healthy_with_neither_port_nor_broker(gateway, manager, broker, basin, ports):
    basin.unplug()
    broker.stop()
    gateway.start(ports)
    assert manager.hears("^READY=1$")
    gateway.wait_log("port basin: down")
    for _ in range(3):
        assert manager.hears("^WATCHDOG=1$")
    health = gateway.cli("health")
    assert health.returncode == 0 and "0 of 1 devices online, broker away" in health.stdout


def test_the_watchdog_is_not_fed_while_a_port_is_stuck(sim, gateway, manager, mqtt, basin):
    other = sim.line("other")
    other.device("orp", "twinno-t6000-orp")
    port = free_port()
    gateway.start({"metrics": {"listen": f"127.0.0.1:{port}"}, "ports": [basin.port(interval="1h"), other.port()]})
    mqtt.wait("ph/reading")
    assert manager.hears("^WATCHDOG=1$")

    with frozen_thread(gateway.pid, "basin"):
        assert manager.hears("^STATUS=stuck on port basin$")
        assert not manager.hears("WATCHDOG=1", timeout=1)
        health = gateway.cli("health")
        assert (health.returncode, health.stdout) == (1, "unhealthy: stuck on port basin\n")
        assert http_get(port, "/healthz") == (503, "stuck on port basin\n")
        mqtt.wait_next("orp/reading")
    assert manager.hears("^WATCHDOG=1$")


def test_logs_carry_priorities_in_the_journal(gateway, basin, ports, tmp_path):
    basin.unplug()
    gateway.configure(ports)
    journal = tmp_path / "journal"
    with journal.open("w") as stream:
        identity = os.fstat(stream.fileno())
        env = {**os.environ, "JOURNAL_STREAM": f"{identity.st_dev}:{identity.st_ino}"}
        with subprocess.Popen([binary("penstock"), "run", "--config", gateway.config], stderr=stream, env=env) as child:
            try:
                wait_until(lambda: "port basin: down" in journal.read_text(), "the log")
            finally:
                child.terminate()
    lines = journal.read_text().splitlines()
    assert child.returncode == 0, lines
    assert lines[0].startswith("<6>penstock ") and any(line.startswith("<3>port basin: down") for line in lines)
    assert all(re.match(r"<[2-7]>(?!\d{4}-)", line) for line in lines), lines


@pytest.mark.parametrize("env", [{}, {"JOURNAL_STREAM": "1:1"}], ids=["plain", "inherited"])
def test_logs_carry_time_stamps_elsewhere(gateway, mqtt, ports, env):
    gateway.env.update(env)
    gateway.start(ports)
    mqtt.wait("ph/reading")
    gateway.stop()
    lines = gateway.log.splitlines()
    assert lines and all(re.match(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z \w+: ", line) for line in lines), lines


def test_health_follows_its_own_gateway(make_gateway, gateway, mqtt, ports):
    assert gateway.configure(ports).cli("health").returncode == 1
    gateway.start()
    wait_until(lambda: gateway.cli("health").stdout == "healthy: 1 of 1 devices online, broker connected\n", "health")
    assert gateway.cli("health").returncode == 0
    assert make_gateway(id="other").configure(ports).cli("health").returncode == 1

    gateway.signal(signal.SIGSTOP)
    frozen = gateway.cli("health")
    assert frozen.returncode == 1 and "does not answer" in frozen.stdout
    gateway.kill()
    assert gateway.cli("health").returncode == 1


def test_version_tells_release_and_commit():
    assert re.fullmatch(r"penstock \d+\.\d+\.\d+ \(([0-9a-f]{7,}(-dirty)?|unknown)\)\n", penstock("--version").stdout)


@pytest.mark.threads
def test_metrics_hold_counters_readings_and_alarms(make_sim, gateway, mqtt):
    plant, port = make_sim("--unpaced"), free_port()
    plant["inlet_ph"].pin(ph=9.25, temperature="nan")
    ports = [plant[name].port(interval="100ms") for name in plant.ctl("state")]
    next(each for each in ports if each["name"] == "inlet")["devices"][0]["alarms"] = [PH_HIGH]
    gateway.start({"metrics": {"listen": f"127.0.0.1:{port}"}, "ports": ports})
    gateway.wait_log("metrics: listening")
    wanted = [
        r'^penstock_reading\{device="inlet_ph",point="ph",unit="pH"\} 9\.25$',
        r'^penstock_reading_quality\{device="inlet_ph",point="temperature"\} 2$',
        r'^penstock_alarm_active\{device="inlet_ph",alarm="ph_high",severity="medium"\} 1$',
        r'^penstock_device_polls_total\{port="inlet",device="inlet_ph"\} [1-9]',
        r'^penstock_broker_connected 1$',
        *(rf'^penstock_reading\{{device="{each["devices"][0]["name"]}"' for each in ports),
    ]

    def complete():
        status, text = http_get(port, "/metrics")
        return status == 200 and all(re.search(pattern, text, re.MULTILINE) for pattern in wanted) and text

    text = wait_until(complete, "every metric")
    assert 'penstock_reading{device="inlet_ph",point="temperature"' not in text
    checked = run("promtool", "check", "metrics", input=text)
    assert checked.returncode == 0, checked.stdout + checked.stderr
    assert http_get(port, "/healthz")[0] == 200
    assert http_get(port, "/other")[0] == 404

    idle = [socket.create_connection(("127.0.0.1", port)) for _ in range(40)]
    with socket.create_connection(("127.0.0.1", port), timeout=LIMIT) as split:
        split.sendall(b"POST /metrics HT")
        assert http_get(port, "/metrics?x=1")[0] == 200
        split.sendall(b"TP/1.1\r\n\r\n")
        assert split.recv(100).startswith(b"HTTP/1.1 405")
    assert gateway.stop() == 0
    for each in idle:
        each.close()


@pytest.mark.threads
def test_nothing_listens_unless_the_map_says_so(gateway, mqtt, ports):
    port = free_port()
    gateway.start(ports)
    mqtt.wait_count("ph/reading", 5)
    assert listening_ports(gateway.pid) == set()
    gateway.reload({"metrics": {"listen": f"127.0.0.1:{port}"}, "ports": ports})
    gateway.wait_log("reloaded")
    assert listening_ports(gateway.pid) == {port}
    gateway.reload(ports)
    gateway.wait_log("reloaded", count=2)
    assert listening_ports(gateway.pid) == set()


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


@pytest.mark.threads
@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_a_stop_does_not_wait_for_a_hanging_device(sim, gateway, mqtt, basin, stop):
    gateway.start([basin.port({"timeout": "1min", "retries": 10}, interval="50ms")])
    mqtt.wait("ph/reading")
    sim["ph"].fault("drop").wait_faults()
    gateway.signal(stop)
    assert gateway.wait_exit(timeout=30) == 0
    mqtt.wait("status", state="offline", run=1)
    assert mqtt.retained("status")["status"]["state"] == "offline"


def test_a_stop_does_not_wait_for_a_stuck_port(gateway, mqtt, basin):
    gateway.start([basin.port(interval="1h")])
    mqtt.wait("ph/reading")
    with frozen_thread(gateway.pid, "basin") as task:
        gateway.signal(signal.SIGTERM)
        wait_until(lambda: ") Z " in (task / "stat").read_text(), "the gateway to end")
    assert gateway.wait_exit() == 0
    mqtt.wait("status", state="offline")


@pytest.mark.threads
def test_a_stop_on_a_silent_link_saves_the_outbox(sim, gateway, broker, mqtt, ports):
    with closing(Relay(broker)) as relay:
        gateway.start({"mqtt": {"url": relay.url, "keepalive": "10min"}, "ports": ports})
        mqtt.wait("ph/reading")
        relay.silence()
        sim["ph"].pin(ph=6.5).wait_requests(3)
        gateway.signal(signal.SIGTERM)
        assert gateway.wait_exit(timeout=30) == 0
    # The goodbye was lost in the silence. The last will speaks for it.
    mqtt.wait("status", state="offline", run=1)

    gateway.start(ports)
    mqtt.wait("ph/reading/history", lambda reading: reading["values"]["ph"]["value"] == 6.5, run=1)
