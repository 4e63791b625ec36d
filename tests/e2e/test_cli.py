"""check, read, watch, send, models and journal, as a technician uses them."""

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

from harness import ROOT, Gateway, binary, free_port, penstock, wait_until

SHINKO, GL, TWINNO, JENCO = "shinko-feb-102-ph", "gl-fcl1210", "twinno-t6000-ph", "jenco-6308-ct"
PH_HIGH = {"name": "ph_high", "point": "ph", "above": 8.5, "severity": "high"}


@pytest.fixture
def lone(new_folder):
    """A bus map whose broker is not there."""
    return Gateway(new_folder("lone"), f"mqtt://127.0.0.1:{free_port()}")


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


def twinno_port(count, interval):
    devices = [{"name": f"m{n}", "model": TWINNO, "address": n, "interval": interval} for n in range(1, count + 1)]
    return {"name": "bus", "path": "/nonexistent", "serial": "9600 8N1", "devices": devices}


def test_check_predicts_the_load_and_opens_nothing(lone):
    done = lone.configure([twinno_port(8, "1s")]).cli("check")
    assert (done.returncode, done.stderr) == (0, "")
    exchange = (8 + 21 + 2 * 3.5) * 10 / 9600 + 0.005
    assert float(re.search(r"predicted load ([\d.]+)%", done.stdout)[1]) == pytest.approx(800 * exchange, abs=0.1)
    assert done.stdout.count("read input registers 0x0000-0x0007") == 8
    assert not lone.state_dir.exists()

    done = lone.configure([twinno_port(8, "200ms")]).cli("check")
    assert done.returncode == 0 and "intervals cannot be met" in done.stderr
    assert "polled 2.94 times a second" in lone.configure([twinno_port(8, "0s")]).cli("check").stdout


def test_a_users_profile_in_check_and_models(lone):
    (lone.folder / "profiles").mkdir()
    (lone.folder / "profiles/own.yaml").write_text(
        "model: own\npoints:\n  - {name: flow, input: 0}\n  - {name: total, input: 50, interval: 10s}\n")
    device = {"name": "a", "model": "own", "address": 1, "serial": "9600 8N1"}
    lone.configure({"gateway": {"profile_dirs": ["profiles"]},
                    "ports": [{"name": "bus", "path": "/nonexistent", "devices": [device]}]})
    assert "predicted load 3.1%" in lone.cli("check").stdout
    assert "own" in lone.cli("models").stdout.split()
    assert {"total", "field_calibrate", "offline"} <= set(lone.cli("models", "OWN").stdout.split())


def test_bad_usage_and_bad_maps_exit_with_2(lone):
    lone.configure([twinno_port(1, "1s")])
    for words, message in [(["read", "m2"], 'no device "m2"'), (["watch", "--for", "5"], "unit"),
                           (["send", "m1", "run", "field_calibrate", "point=ph", "reference=8,5"], "ambiguous"),
                           (["send", "m1", "set", "x"], "set NAME VALUE"), (["send", "\x1b[2J", "get"], r"\x1B[2J"),
                           (["models", "gl-fcl120"], 'did you mean "gl-fcl1210"')]:
        done = lone.cli(*words)
        assert (done.returncode, done.stdout) == (2, "") and message in done.stderr
    assert [penstock(*words).returncode for words in ([], ["wath"], ["check"], ["--help"])] == [2, 2, 2, 0]
    done = lone.configure([twinno_port(2, "1")]).cli("check")
    assert done.returncode == 2 and len(re.findall(rf"(?m)^{lone.config}:\d+:\d+: ", done.stderr)) == 2


def test_the_reference_tables_are_current():
    pages = "".join(page.read_text() for page in (ROOT / "docs/instruments").glob("*.md"))
    tables = dict(re.findall(r"(?s)<!-- reference (\S+) -->(.*?)<!-- end of reference -->", pages))
    library = {file.stem for file in (ROOT / "config/profiles/library").glob("*.yaml")}
    assert set(tables) | library == {line.split()[0] for line in penstock("models").stdout.splitlines()[1:]}
    page = (ROOT / "docs/models.md").read_text().split("<!-- generated from here on -->")[1]
    assert page.strip() == penstock("models", "--page").stdout.strip(), "run scripts/update-reference"
    assert page.count("No real instrument") == page.count("Evidence: ") == len(tables) + len(library)
    for model, table in tables.items():
        assert table.strip() == penstock("models", model, "--markdown").stdout.strip(), "run scripts/update-reference"


def test_read_needs_no_broker_and_never_writes(sim, lone):
    meter = sim.line("a").device("ph", SHINKO).pin(ph=7.02).keypad({0x1A: 700})
    sim.line("b").device("cl", GL).pin(free_chlorine=0.85).force({0x40: 0x60})
    sim.line("c").device("ec", JENCO).pin(conductivity=1413)
    lone.configure([sim[name].port() for name in "abc"])
    done = lone.cli("read", "--json", "--trace")
    assert done.returncode == 0
    values = {reading["device"]: reading["values"] for reading in map(json.loads, done.stdout.splitlines())}
    assert values["ph"]["ph"] == {"value": 7.02, "unit": "pH", "quality": "good"}
    assert values["cl"]["free_chlorine"] == {"value": 0.85, "unit": "mg/L", "quality": "uncertain",
                                             "reason": "calibrating"}
    assert values["ec"]["conductivity"]["value"] == 1413
    assert re.search(r"\dms b > 01 04 00 00 00 0A 70 0D  address 1: read input", done.stderr)
    assert meter.writes == [] and "write" not in done.stderr
    assert not lone.state_dir.exists()

    table = lone.cli("read", "ph").stdout
    assert re.search(r"ph +ph +7.02 +pH +good", table) and "chlorine" not in table


def test_read_retries_and_names_the_likely_cause(sim, gateway, mqtt, lone):
    sim.line("a").device("flaky", TWINNO).pin(ph=7.5).fault("corrupt")
    sim.line("b").device("dead", TWINNO).off()
    sim.line("c", echo=True).device("echoed", TWINNO)
    sim.line("d").device("taken", TWINNO)
    sim.line("e").device("other", "modbus")
    gateway.start([sim["d"].port()])
    mqtt.wait("taken/reading")
    lone.configure([sim["a"].port(), sim["b"].port(timeout="50ms"), sim["c"].port({"echo": False}, retries=0),
                    sim["d"].port(), sim["e"].port(model=TWINNO)])
    done = lone.cli("read")
    assert done.returncode == 1 and re.search(r"flaky +ph +7.5 ", done.stdout)
    for pattern in ["dead .*wiring.*address.*parity", "echoed .*echo: true", "taken .*in use", "other .*model"]:
        assert re.search(pattern, done.stderr)


def test_read_says_that_it_needed_retries(sim, lone):
    sim.line("a").device("flaky", TWINNO).fault("corrupt").fault("miss", nth=2)
    sim["a"].device("sound", TWINNO, address=2)
    sim.line("b").device("busy", TWINNO).fault("refuse")
    sim["b"].device("both", TWINNO, address=2).fault("refuse").fault("corrupt", nth=2)
    done = lone.configure([sim[name].port(timeout="3s") for name in "ab"]).cli("read", "--json")
    assert done.returncode == 0
    assert [json.loads(line)["device"] for line in done.stdout.splitlines()] == ["flaky", "sound", "busy", "both"]
    assert re.fullmatch(r"penstock: flaky .*: it needed 2 retries, after 1 time-out and 1 corrupt frame; .*\n"
                        r"penstock: busy .*: it needed 1 retry, as it said that it was busy\n"
                        r"penstock: both .*: it needed 2 retries, as it said that it was busy, "
                        r"and after 1 corrupt frame; .*\n", done.stderr)


def test_read_says_that_its_request_was_garbled(sim, lone):
    sim.line("a").device("cl", GL).fault("refuse", code=5)
    done = lone.configure([sim["a"].port(timeout="3s")]).cli("read")
    assert done.returncode == 0
    assert "it needed 1 retry, after a request that reached it garbled; if that recurs" in done.stderr


def onto_a_full_disk():
    os.dup2(os.open("/dev/full", os.O_WRONLY), 1)


def into_a_closed_pipe():
    reader, writer = os.pipe()
    os.dup2(writer, 1)
    os.close(reader)


def test_lost_output_is_a_failure_unless_its_reader_has_left(sim, lone):
    line = sim.line("a")
    line.device("cl", GL, address=1)
    lone.configure([line.port(timeout="3s")])
    for words in (["models"], ["--help"], ["check", "-c", lone.config], ["read", "-c", lone.config],
                  ["registers", line.path, "--address", 1, "--timeout", "3s", "holding", "0x48"],
                  ["scan", line.path, "--protocol", "modbus-rtu", "--baud", 9600, "--format", "8N1", "--address", 1,
                   "--timeout", "3s"]):
        lost = penstock(*words, preexec_fn=onto_a_full_disk)
        assert (lost.returncode, lost.stderr.count("could not be written whole: No space left")) == (1, 1), words
        unread = penstock(*words, preexec_fn=into_a_closed_pipe)
        assert unread.returncode == 0 and "written whole" not in unread.stderr, words
    assert lone.cli("check", preexec_fn=lambda: os.close(1)).returncode == 0


def test_read_gives_one_hint_for_an_echo_that_never_comes(sim, lone):
    sim.line("a").device("ph", TWINNO)
    done = lone.configure([sim["a"].port({"echo": True}, retries=0)]).cli("read")
    assert done.returncode == 1 and re.fullmatch(r"penstock: ph .*remove echo: true\n", done.stderr), done.stderr


def test_read_keeps_a_jenco_password_out_of_the_trace(sim, lone):
    sim.line("a").device("ec", JENCO).fault("corrupt", count="all")
    done = lone.configure([sim["a"].port(retries=0, timeout="200ms")]).cli("read", "--trace")
    assert done.returncode == 1 and "bytes, not shown" in done.stderr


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
