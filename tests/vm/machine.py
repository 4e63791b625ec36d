"""QEMU: the guest's power, its USB socket, and a shell in it."""

import json
import re
import shlex
import socket
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from claims import PATIENCE, NotSo, wait_until
from plant import Plant

ADAPTER = {"driver": "usb-serial", "id": "ftdi", "bus": "xhci.0", "port": "1", "chardev": "usb", "serial": "A10K3XYZ"}
ADAPTER_LINK = "/dev/serial/by-id/usb-QEMU_QEMU_USB_SERIAL_A10K3XYZ-if00-port0"


@dataclass
class Result:
    status: int
    output: str

    @property
    def ok(self) -> bool:
        return self.status == 0

    def says(self, pattern: str) -> bool:
        return re.search(pattern, self.output, re.MULTILINE) is not None


class Channel:
    """Lines of JSON, on a socket whose far end QEMU inherits."""

    def __init__(self) -> None:
        self._near, self.far = socket.socketpair()
        self._lines = self._near.makefile("rb")

    def send(self, **members: object) -> None:
        self._near.sendall(json.dumps(members).encode() + b"\n")

    def receive(self, limit: float = PATIENCE) -> Any:
        self._near.settimeout(limit)
        line = self._lines.readline()
        if not line:
            raise ConnectionError("QEMU has ended")
        return json.loads(line)


class Machine:
    def __init__(self, system: Path, scratch: Path, plant: Plant) -> None:
        self._system, self._scratch, self._plant = system, scratch, plant
        self._qemu: subprocess.Popen[bytes] | None = None

    def power_on(self, disk: Path, disk_format: str = "qcow2", adapter: bool = True) -> None:
        self.disk = disk
        self._agent, self._monitor, self._plugged = Channel(), Channel(), False
        agent, monitor = self._agent.far.fileno(), self._monitor.far.fileno()
        self._qemu = subprocess.Popen([
            "qemu-system-x86_64", "-accel", "tcg", "-machine", "q35", "-m", "2048", "-smp", "1",
            "-nodefaults", "-nic", "none", "-display", "none",
            "-kernel", self._system / "vmlinuz", "-initrd", self._system / "initrd.img",
            "-append", "root=/dev/vda ro console=ttyS0 quiet mitigations=off",
            "-drive", f"file={disk},format={disk_format},if=virtio",
            "-drive", f"file={self._scratch}/checkout.img,format=raw,if=virtio,readonly=on",
            "-chardev", f"file,id=console,path={self._scratch}/console.log,append=on", "-serial", "chardev:console",
            "-chardev", f"serial,id=uart,path={self._plant.line('uart')}", "-serial", "chardev:uart",
            "-chardev", f"serial,id=usb,path={self._plant.line('usb')}", "-device", "qemu-xhci,id=xhci",
            "-chardev", f"socket,id=agent,fd={agent}",
            "-device", "virtio-serial", "-device", "virtserialport,chardev=agent,name=agent",
            "-chardev", f"socket,id=monitor,fd={monitor}", "-mon", "monitor,mode=control",
        ], stdin=subprocess.DEVNULL, pass_fds=(agent, monitor))
        self._agent.far.close()
        self._monitor.far.close()
        self._ask_monitor("qmp_capabilities")
        self._agent.receive(2 * PATIENCE)
        self.run("systemctl is-system-running --wait")
        if adapter:
            self.plug()

    def cut_power(self) -> None:
        if self._qemu:
            self._qemu.kill()
            self._qemu.wait()

    def shut_down(self) -> None:
        assert self._qemu
        self._agent.send(command="systemctl poweroff", limit=PATIENCE)
        self._qemu.wait(PATIENCE)

    def plug(self) -> None:
        if not self._plugged:
            self._ask_monitor("device_add", **ADAPTER)
            self._plugged = True
            wait_until("the adapter appears", lambda: self.run(f"test -e {ADAPTER_LINK}").ok)

    def unplug(self) -> None:
        if self._plugged:
            self._ask_monitor("device_del", id=ADAPTER["id"])
            self._plugged = False
            wait_until("the adapter goes", lambda: self.run(f"test ! -L {ADAPTER_LINK}").ok)

    def run(self, command: str, limit: int = PATIENCE) -> Result:
        """As root, from the top of the checkout."""
        self._agent.send(command=command, limit=limit)
        result = Result(**self._agent.receive(limit + 60))
        self.last = f"$ {command}\n{result.output}[{result.status} at {time.strftime('%T')}]"
        with (self._scratch / "commands.log").open("a") as log:
            print(self.last, file=log)
        return result

    def must(self, command: str, limit: int = PATIENCE) -> Result:
        result = self.run(command, limit)
        if not result.ok:
            raise NotSo(f"`{command}` succeeds\n{result.output}")
        return result

    def write(self, path: str, text: str, mode: str = "644") -> None:
        """It replaces the file, as an editor does."""
        self.must(f"printf %s {shlex.quote(text)} | install -D -m {mode} /dev/stdin {path}")

    def _ask_monitor(self, command: str, **arguments: str) -> None:
        self._monitor.send(execute=command, arguments=arguments)
        while "return" not in (answer := self._monitor.receive()):
            if "error" in answer:
                raise NotSo(f"QEMU does {command}: {answer['error']}")
