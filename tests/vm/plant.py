"""The simulator. It runs on the host, so that its counts outlast the guest's power cut."""

import json
import subprocess
from pathlib import Path

from claims import wait_until
from host import run

SCENARIO = ["line usb", "device ph twinno-t6000-ph usb", "line uart", "device chlorine gl-fcl1210 uart"]


class Plant:
    def __init__(self, package: Path, scratch: Path) -> None:
        run("dpkg-deb", "--extract", package, scratch / "package")
        self._program = scratch / "package/usr/bin/penstock-sim"
        self._folder = scratch / "plant"
        log = scratch / "simulator.log"
        with log.open("w") as output:
            self._process = subprocess.Popen(
                [self._program, self._folder, "--empty", *(word for line in SCENARIO for word in ("-e", line))],
                stdin=subprocess.DEVNULL, stdout=output, stderr=output)
        wait_until("the simulator starts", lambda: "Ready" in log.read_text())

    def line(self, name: str) -> Path:
        return (self._folder / name).resolve()

    def tell(self, command: str) -> str:
        return run(self._program, "ctl", self._folder, *command.split())

    def polls(self) -> int:
        """Of the pH meter, which takes one request for each."""
        return int(json.loads(self.tell("state ph"))["counts"]["requests"])

    def close(self) -> None:
        self._process.terminate()
        self._process.wait()
