"""Child processes, waiting, and ports."""

import os
import random
import re
import signal
import socket
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
LIMIT = 60
SANITIZER_REPORT = re.compile(r"(Address|Leak|Thread|UndefinedBehavior)Sanitizer|: runtime error: ")

_port_claims = []


def binary(name):
    path = Path(os.environ.get("PENSTOCK_BUILD", ROOT / "build")).resolve() / name
    assert path.is_file(), f"{path} is missing: build it, or set PENSTOCK_BUILD"
    return path


def wait_until(condition, what="the condition", timeout=LIMIT):
    __tracebackhide__ = True
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {timeout} s for {what}")
        time.sleep(0.01)
    return value


def free_port():
    """Below the ephemeral range and claimed until this process ends, so it stays free while its server restarts."""
    while True:
        port = random.SystemRandom().randrange(15000, 32000)
        claim = socket.socket(socket.AF_UNIX)
        try:
            claim.bind(f"\0penstock-test-port-{port}")
            with socket.socket() as probe:
                probe.bind(("127.0.0.1", port))
        except OSError:
            claim.close()
            continue
        _port_claims.append(claim)
        return port


def run(*command, input="", env=None, timeout=LIMIT, **options):
    """Runs a command to its end, which must not be a crash."""
    done = subprocess.run([str(word) for word in command], input=input, env={**os.environ, **(env or {})},
                          capture_output=True, text=True, errors="replace", timeout=timeout, **options)
    assert done.returncode >= 0 and not SANITIZER_REPORT.search(done.stderr), f"{command} crashed:\n{done.stderr}"
    return done


class Process:
    """Runs in the background, with both of its outputs in one file."""

    def __init__(self, command, log_path, env=None):
        self.log_path = Path(log_path)
        self._exit_expected = False
        with self.log_path.open("wb") as log:
            self._child = subprocess.Popen([str(word) for word in command], stdin=subprocess.PIPE, stdout=log,
                                           stderr=log, env={**os.environ, **(env or {})})
        self.pid = self._child.pid

    @property
    def log(self):
        return self.log_path.read_text(errors="replace")

    @property
    def running(self):
        return self._child.poll() is None

    def wait_log(self, pattern, count=1, timeout=LIMIT):
        """Gives the `count`th line that matches."""
        __tracebackhide__ = True

        def found():
            running = self.running
            lines = [line for line in self.log.splitlines() if re.search(pattern, line)]
            assert running or len(lines) >= count, f"it ended without logging {pattern!r}:\n{self.log}"
            return lines[count - 1:count]

        return wait_until(found, f"{pattern!r} in {self.log_path.name}", timeout)[0]

    def type(self, text):
        self._child.stdin.write(text.encode())
        self._child.stdin.flush()

    def signal(self, number):
        self._child.send_signal(number)

    def wait_exit(self, timeout=LIMIT):
        """Gives the exit status, which is then the caller's to judge."""
        status = self._child.wait(timeout)
        self._exit_expected = True
        return status

    def stop(self):
        """Ends it with SIGTERM, which must give exit status 0."""
        # In this order: a SIGCONT during its exit can cancel the SIGSTOP that LeakSanitizer waits for.
        self.signal(signal.SIGCONT)
        self.signal(signal.SIGTERM)
        try:
            status = self.wait_exit()
        except subprocess.TimeoutExpired:
            self.kill()
            raise AssertionError(f"SIGTERM did not end it:\n{self.log[-4000:]}") from None
        assert status == 0, f"{self.log_path.name}: exit status {status}:\n{self.log[-4000:]}"
        return status

    def kill(self):
        self.signal(signal.SIGKILL)
        self.wait_exit()

    def close(self):
        try:
            if not self._exit_expected:
                assert self.running, f"it ended by itself, with status {self._child.returncode}:\n{self.log[-4000:]}"
                self.stop()
        finally:
            self._child.stdin.close()
            # pytest shows this when the test has failed.
            print(f"--- {self.log_path}\n{self.log[-6000:]}")
        assert not SANITIZER_REPORT.search(self.log), f"sanitizer report in {self.log_path}:\n{self.log[-8000:]}"
