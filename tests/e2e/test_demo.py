"""scripts/demo, as a new user meets it."""

import fcntl
import os
import pty
import re
import shlex
import shutil
import signal
import struct
import subprocess
import tempfile
import termios
import threading
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import pytest

from harness import ROOT, binary, run, wait_until
from harness.probes import http_get
from harness.process import LIMIT

NOBODY = 65534
POINTS = {
    "basin_ph": ("ph", "pH"), "inlet_ph": ("ph", "pH"), "reactor_orp": ("orp", "mV"),
    "contact_chlorine": ("free_chlorine", "mg/L"), "outlet_chlorine": ("free_chlorine", "mg/L"),
    "cooling_conductivity": ("conductivity", "uS/cm"),
}


class Demo:
    """Runs from a copy that any user can reach, whose path has a space, and with a temporary folder of its own."""

    def __init__(self, *arguments, terminal=False, unprivileged=False):
        self.home = Path(tempfile.mkdtemp(prefix="penstock demo ", dir="/tmp"))
        shutil.copytree(ROOT / "scripts", self.home / "scripts")
        for name in ("penstock", "penstock-sim"):
            shutil.copy(binary(name), self.home)
        self.tmp = self.home / "tmp"
        self.tmp.mkdir()
        for path in [self.home, *self.home.rglob("*")]:
            path.chmod(0o777 if path == self.tmp else 0o755)

        user = {"user": NOBODY, "group": NOBODY, "extra_groups": []} if unprivileged and os.geteuid() == 0 else {}
        self._ours, theirs = pty.openpty() if terminal else os.pipe()
        if terminal:
            fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
        env = {**os.environ, "PENSTOCK_BUILD": ".", "TMPDIR": str(self.tmp), "TERM": "xterm", "NO_COLOR": "1"}
        # As from a shell's prompt, even where the tests run in the background and so ignore SIGINT.
        command = ["env", "--default-signal=INT", "setsid", *["--ctty"] * terminal, "scripts/demo", *arguments]
        self.child = subprocess.Popen(command, cwd=self.home, env=env, stdout=theirs, stderr=theirs,
                                      stdin=theirs if terminal else subprocess.DEVNULL, **user)
        os.close(theirs)
        self._output = b""
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        with suppress(OSError):
            while data := os.read(self._ours, 65536):
                self._output += data

    @property
    def output(self):
        return self._output.decode(errors="replace")

    def shows(self, pattern):
        def found():
            reading = self._reader.is_alive()
            match = re.search(pattern, self.output)
            assert match or reading, f"it ended without showing {pattern!r}"
            return match

        return wait_until(found, repr(pattern))

    def press_ctrl_c(self):
        os.write(self._ours, b"\x03")

    def processes(self):
        found = {}
        for process in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                if f"TMPDIR={self.tmp}\0".encode() in (process / "environ").read_bytes():
                    found[int(process.name)] = (process / "cmdline").read_text().split("\0")
        return found

    def assert_ends_cleanly(self, status=0):
        assert self.child.wait(LIMIT) == status
        wait_until(lambda: not self.processes(), "the demo's processes to end")
        self._reader.join(LIMIT)
        assert list(self.tmp.iterdir()) == []

    def close(self):
        self.child.terminate()
        self.child.wait(LIMIT)
        self._reader.join(LIMIT)
        os.close(self._ours)
        shutil.rmtree(self.home)
        print(self.output[-8000:])


@pytest.fixture
def start_demo():
    with ExitStack() as stack:
        yield lambda *arguments, **options: stack.enter_context(closing(Demo(*arguments, **options)))


def test_piped_it_shows_true_readings_and_an_alarm_and_its_hints_work(start_demo):
    demo = start_demo()
    demo.shows(r"(?s)ph_high \(high\) active, unacknowledged:.*ph_high \(high\) active:.*ph_high \(high\) cleared:")
    demo.shows(r"contact_chlorine: free_chlorine 1.5 mg/L \(corrected from 1.2\)")

    plant, = demo.tmp.iterdir()
    for value, (device, (point, unit)) in zip([7.31, 6.42, 412, 1.53, 0.64, 750], POINTS.items()):
        assert run(binary("penstock-sim"), "ctl", plant, "pin", device, f"{point}={value}").returncode == 0
        demo.shows(rf"{device}: (.*, )?{point} {value} {unit}")
    assert "\x1b" not in demo.output
    page = int(demo.shows(r"http://127.0.0.1:(\d+)/")[1])
    wait_until(lambda: 'class="chart"' in http_get(page, "/trends")[1], "a trend from the record")

    hints = [shlex.split(line) for line in demo.output.splitlines() if line.startswith("  /")]
    assert len(hints) == 3
    for hint in hints:
        tried = run(*hint, input="\n\n")
        assert tried.returncode == 0, tried.stdout + tried.stderr
    demo.shows("inlet_ph: offline")

    demo.child.terminate()
    demo.assert_ends_cleanly()


def test_on_a_terminal_a_normal_user_sees_the_table_and_ends_it_with_ctrl_c(start_demo):
    demo = start_demo(terminal=True, unprivileged=True)
    for device, (point, unit) in POINTS.items():
        demo.shows(rf"{device} +{point} +[\d.]+ +{unit} +good")
    demo.shows(r"basin_ph ph_high +high +active, unacknowledged")
    demo.shows(r"In a second terminal: cat /tmp/")
    assert "basin_ph set evt1_value" in next(demo.tmp.glob("*/hints")).read_text()
    demo.press_ctrl_c()
    demo.assert_ends_cleanly()
    assert "\x1b[?1049l" in demo.output


def test_it_ends_by_itself_and_two_can_run_at_once(start_demo):
    demos = [start_demo("--for", "2s"), start_demo("--for=2s")]
    for demo in demos:
        demo.assert_ends_cleanly()
        assert "Mosquitto on 127.0.0.1:" in demo.output


@pytest.mark.parametrize("moment", ["Ctrl-C ends it", "basin_ph: ph "])
def test_its_processes_end_even_if_it_is_killed(start_demo, moment):
    demo = start_demo()
    demo.shows(moment)
    demo.child.kill()
    wait_until(lambda: not demo.processes(), "the demo's processes to end")


def test_it_fails_when_the_gateway_dies(start_demo):
    demo = start_demo()
    demo.shows("basin_ph: ph ")
    gateway, = [pid for pid, words in demo.processes().items() if words[1:2] == ["run"]]
    os.kill(gateway, signal.SIGKILL)
    demo.assert_ends_cleanly(status=1)
    assert "the gateway has stopped" in demo.output


@pytest.mark.parametrize("arguments", [["--for"], ["--for", "10"], ["--for", "soon"], ["--fro", "10s"]])
def test_bad_usage_is_refused(arguments):
    refused = run(ROOT / "scripts" / "demo", *arguments)
    assert refused.returncode == 2 and "10s" in refused.stderr
