"""send, watch and journal beside a running gateway, as a technician uses them."""

import fcntl
import json
import os
import pty
import re
import signal
import struct
import subprocess
import termios
import threading

import pytest

from harness import binary, free_port, onto_a_full_disk, wait_until

SHINKO, GL = "shinko-feb-102-ph", "gl-fcl1210"
PH_HIGH = {"name": "ph_high", "point": "ph", "above": 8.5, "severity": "high"}


class Terminal:
    """A subcommand on a pseudo-terminal."""

    def __init__(self, gateway, *words, rows=24, columns=80, **env):
        self.master, slave = pty.openpty()
        fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("HHHH", rows, columns, 0, 0))
        environment = {**os.environ, "TERM": "xterm", "LC_ALL": "C.UTF-8", "NO_COLOR": "", **env}
        self.child = subprocess.Popen([binary("penstock"), words[0], "--config", gateway.config, *words[1:]],
                                      stdin=slave, stdout=slave, stderr=slave, env=environment)
        os.close(slave)
        self._bytes = b""
        self._reader = threading.Thread(target=self._read)
        self._reader.start()

    def _read(self):
        try:
            while chunk := os.read(self.master, 65536):
                self._bytes += chunk
        except OSError:
            pass  # How a terminal tells that its other end is closed.

    @property
    def text(self):
        return self._bytes.decode(errors="replace")

    def wait(self, pattern):
        return wait_until(lambda: re.search(pattern, self.text), f"{pattern!r} on the terminal")

    def finish(self):
        status = self.child.wait(60)
        self._reader.join()
        return status

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.child.kill()
        self.finish()
        os.close(self.master)
        print(self.text[-3000:])


@pytest.fixture
def plant(sim, gateway, mqtt):
    sim.line("a").device("ph", SHINKO, calibration_time=0.1).pin(ph=7.02)
    sim.line("b").device("cl", GL, calibration_time=0.1)
    sim.line("c").device("tw", "twinno-t6555").pin(free_chlorine=1.1)
    keys = {"interval": "50ms", "commands": "operate", "stable_for": "200ms"}
    gateway.start([sim["a"].port(alarms=[PH_HIGH], **keys), sim["b"].port(**keys), sim["c"].port(**keys)])
    mqtt.wait("ph/settings")
    return gateway


def test_send_gets_sets_and_handles_alarms(sim, plant, mqtt):
    assert plant.cli("send", "ph", "set", "evt1_value", "7.5").stdout == "done: evt1_value = 7.5 pH\n"
    assert plant.cli("send", "ph", "set", "evt1_value", "--raw", "760").returncode == 0
    assert sim["ph"].writes == [(0x1A, 750), (0x1A, 760)]
    assert json.loads(plant.cli("send", "cl", "set", "temperature_offset", "-0.5", "--json").stdout)["value"] == -0.5
    assert plant.cli("send", "cl", "set", "ph_compensation", "off").stdout == "done: ph_compensation = off\n"
    assert re.search(r"evt1_value +7.6 pH", plant.cli("send", "ph", "get").stdout)
    done = plant.cli("send", "cl", "set", "address", "5")
    assert done.returncode == 1 and "rejected (not_allowed)" in done.stderr

    sim["ph"].pin(ph=9)
    mqtt.wait("ph/alarm/ph_high", active=True)
    for words in (["ph", "acknowledge", "ph_high"], ["ph", "shelve", "ph_high", "2h"], ["ph", "unshelve", "ph_high"],
                  ["_gateway", "shelve", "store_fault", "1h"]):
        assert plant.cli("send", *words).stdout == "done\n"
    mqtt.wait("ph/alarm/ph_high", acknowledged=True, shelved=True)

    commands = mqtt.payloads("+/command")
    assert len({command["id"] for command in commands}) == len(commands) == 10
    assert all("expires" in command for command in commands)
    assert [status["state"] for status in mqtt.payloads("status")] == ["online"]
    assert re.search(r"ph +set evt1_value +7.5 -> 7.6 .* done", plant.cli("journal", "ph", "--audit").stdout)


def test_lost_output_does_not_make_a_write_seem_to_have_failed(sim, plant, mqtt):
    written = plant.cli("send", "ph", "set", "evt1_value", "7.5", preexec_fn=onto_a_full_disk)
    assert written.returncode == 0 and "could not be written whole" in written.stderr
    assert sim["ph"].writes == [(0x1A, 750)]
    sim["ph"].pin(ph=9)
    mqtt.wait("ph/alarm/ph_high", active=True)
    for words in (["send", "ph", "get"], ["alarms"]):
        lost = plant.cli(*words, preexec_fn=onto_a_full_disk)
        assert lost.returncode == 1 and "could not be written whole" in lost.stderr, words


def test_send_calibrates_from_a_pipe_and_the_journal_keeps_it(sim, plant):
    for standard in (1.5, 2):
        done = plant.cli("send", "cl", "run", "calibrate_slope", f"standard={standard}", input="\n\n")
        assert done.returncode == 0 and done.stdout.count("waiting: ") == 2
    records = [json.loads(line) for line in plant.cli("journal", "--json").stdout.splitlines()]
    assert [(record["standards"], record["outcome"]) for record in records] == [([1.5], "done"), ([2], "done")]
    assert re.search(r"cl +calibrate_slope +instrument +1.5 ", plant.cli("journal", "cl").stdout)
    assert plant.cli("journal", "ph", "--json").stdout == ""
    assert plant.cli("journal", "nobody").returncode == 2
    for form in ([], ["--json"], ["--csv"]):
        lost = plant.cli("journal", *form, preexec_fn=onto_a_full_disk)
        assert lost.returncode == 1 and "could not be written whole" in lost.stderr

    sending = plant.spawn("send", "tw", "run", "calibrate_standards", "standards=1,4")
    for step, sensed in enumerate([1.1, 4.2, 2.65], 1):
        sending.wait_log("Press Enter", step)
        sim["tw"].pin(free_chlorine=sensed)
        sending.type("\n")
    assert sending.wait_exit() == 0
    assert json.loads(plant.cli("journal", "tw", "--json").stdout)["standards"] == [1, 4]


def test_send_trims_and_every_way_out_aborts(sim, plant, mqtt):
    def trim(answers):
        done = plant.cli("send", "ph", "run", "trim_output", "output=1", "--json", input=answers)
        assert sim["ph"].mode == "measuring"
        return done.returncode, [json.loads(line) for line in done.stdout.splitlines()]

    status, results = trim("raw 3\n" + "\n" * 5)
    assert status == 0 and [r["value"] for r in results if r["action"] == "continue" and "value" in r] == [0.03]
    for answers in ("", "abort\n", "8,5\n" + "\n" * 5, "raw 99999\n" + "\n" * 5):
        status, results = trim(answers)
        assert (status, results[-1]["status"]) == (1, "aborted")

    first = plant.spawn("send", "ph", "run", "trim_output", "output=1")
    first.wait_log("to trim")
    assert "rejected (busy)" in plant.cli("send", "ph", "run", "calibrate_ph").stderr
    assert first.running and sim["ph"].mode != "measuring"
    first.signal(signal.SIGINT)
    assert first.wait_exit() == 1 and "aborted (interrupted)" in first.log
    assert sim["ph"].mode == "measuring"


def test_send_says_which_buffer_and_what_to_type(plant):
    assert plant.cli("send", "ph", "set", "second_solution", "ph_9").returncode == 0
    assert "put it in the pH 9 buffer" in plant.cli("send", "ph", "run", "calibrate_ph", input="\nabort\n").stdout
    manual = plant.cli("send", "ph", "run", "calibrate_ph_manual", input="\n" * 5)
    assert "Type `raw` and a whole number" in manual.stderr
    assert re.search(r"slope = \d+ \(the meter's own number", manual.stdout)


def test_send_on_a_terminal_shows_the_reading_and_asks_again(sim, plant):
    with Terminal(plant, "send", "cl", "run", "calibrate_slope", "standard=1") as terminal:
        sim["cl"].pin(free_chlorine=0.97)
        terminal.wait("now: free_chlorine 0.97 mg/L")
        os.write(terminal.master, b"oops\n")
        terminal.wait(r'(?s)not "oops".*> ')
        os.write(terminal.master, b"\n")
        terminal.wait(r"(?s)return it to the process.*> ")
        os.write(terminal.master, b"\n")
        assert terminal.finish() == 0


def test_send_outlasts_a_restart_of_the_broker(plant, broker):
    sending = plant.spawn("send", "cl", "run", "calibrate_slope", "standard=1")
    sending.wait_log("Press Enter")
    broker.restart()
    sending.wait_log("in touch again")
    sending.type("\n\n")
    assert sending.wait_exit() == 0 and sending.log.count("waiting: ") == 2


def test_send_and_watch_say_what_is_away(sim, gateway, mqtt, lone):
    sim.line("a").device("cl", GL)
    ports = [sim["a"].port(commands="operate")]
    for words in (["send", "cl", "get"], ["watch", "--for", "1s"]):
        done = lone.configure(ports).cli(*words)
        assert done.returncode == 1 and "broker" in done.stderr
    gateway.start(ports)
    mqtt.wait("cl/reading")
    sending = gateway.spawn("send", "cl", "run", "calibrate_slope", "standard=1", "--timeout", "3s")
    sending.wait_log("Press Enter")
    gateway.kill()
    done = gateway.cli("send", "cl", "get")
    assert done.returncode == 1 and re.search("(?s)gateway gw is offline.*nothing was sent", done.stderr)
    assert sending.wait_exit() == 1 and "is not known" in sending.log


def test_send_and_watch_use_the_maps_login_version_and_list(sim, tmp_path, make_broker, make_gateway):
    passwords = tmp_path / "passwords"
    subprocess.run(["mosquitto_passwd", "-b", "-c", passwords, "tech", "secret"], check=True)
    broker = make_broker("allow_anonymous false", f"password_file {passwords}")
    login = {"url": [f"mqtt://127.0.0.1:{free_port()}", broker.url], "version": "5", "username": "tech"}
    sim.line("a").device("cl", GL)
    gateway = make_gateway(broker).start({"mqtt": {**login, "password": "secret"}, "ports": [sim["a"].port()]})
    gateway.spawn("watch").wait_log("cl: free_chlorine")
    assert gateway.cli("send", "cl", "get", "address").stdout == "done: address = 1\n"
    gateway.configure({"mqtt": {**login, "password": "wrong"}, "ports": [sim["a"].port()]})
    assert "user name or password" in gateway.cli("send", "cl", "get").stderr


def test_watch_in_plain_lines(sim, plant, broker, mqtt):
    watch = plant.spawn("watch")
    watch.wait_log(r"Z ph: ph 7.02 pH, temperature")
    for hostile in ("[" * 5000, '{"values":7}', {"ts": "\x1b[2J", "values": {"x": {"value": "\x1b]0;a\x07\x9b"}}}):
        mqtt.publish("stranger/reading", hostile)
    sim["ph"].pin(ph=9.1)
    sim["cl"].off()
    for pattern in ["stranger: x", r"ph: alarm ph_high \(high\) active, unacknowledged", "port a: up, load",
                    "cl: offline: no reply"]:
        watch.wait_log(pattern)
    plant.stop()
    watch.wait_log("gateway gw: offline")
    broker.stop()
    watch.wait_log("broker: away")
    broker.start()
    watch.wait_log("gateway gw: not seen")
    assert not re.search("[\x1b\x07\x9b]", watch.log)


@pytest.mark.parametrize("rows, columns, no_color", [(40, 100, ""), (12, 60, "1")])
def test_watch_fits_the_terminal_and_restores_it(sim, plant, rows, columns, no_color):
    with Terminal(plant, "watch", rows=rows, columns=columns, NO_COLOR=no_color) as terminal:
        terminal.wait("7.02.*▅▅")
        sim["ph"].pin(ph=9.1)
        terminal.wait("ph ph_high.*active")
        terminal.wait("3 of 3 ports up" if no_color else "TIME-OUTS")
        plant.stop()
        terminal.wait("(?s)GATEWAY OFFLINE.*stale")
        terminal.child.send_signal(signal.SIGINT)
        assert terminal.finish() == 0
    live, after = terminal.text.split("\x1b[?1049l")
    assert bool(re.search(r"\x1b\[\d+m", live)) != bool(no_color)
    assert "ph_high" in after
    for frame in live.split("\x1b[H"):
        lines = re.sub(r"\x1b\[[\d?]*\w", "", frame).split("\r\n")
        assert len(lines) <= rows and max(map(len, lines)) < columns
