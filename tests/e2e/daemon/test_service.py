"""The gateway under systemd: its unit, the notify socket, its log and its health."""

import os
import queue
import re
import signal
import socket
import subprocess
import threading
import time
from contextlib import closing, suppress

import pytest

from harness import ROOT, binary, free_port, penstock, run, wait_until
from harness.probes import frozen_thread, http_get
from harness.process import LIMIT

UNIT = ROOT / "systemd" / "penstock.service"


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
