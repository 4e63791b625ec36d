"""penstock-sim, through its control socket."""

import json
import os
import socket
import threading
from collections import Counter

from .process import LIMIT, binary, free_port, wait_until
from .service import Service

KEY_NAMES = dict(enumerate(["mode", "cal", "up", "down", "enter", "mode_long", "light"], start=11))


class SimulatorError(Exception):
    """It refused a command."""


def _text(value):
    if isinstance(value, bool):
        return "on" if value else "off"
    return ",".join(map(str, value)) if isinstance(value, (list, tuple)) else str(value)


def _pairs(mapping):
    return [f"{key}={_text(value)}" for key, value in mapping.items()]


class Simulator(Service):
    def __init__(self, folder, arguments=()):
        super().__init__(folder)
        self.arguments = list(arguments)
        self.map_path = folder / "penstock.yaml"
        self._lock = threading.Lock()

    def start(self):
        self.process = self._launch([binary("penstock-sim"), self.folder, *self.arguments])
        self.wait_log("^Ready")
        folder = os.open(self.folder, os.O_RDONLY)
        with socket.socket(socket.AF_UNIX) as control:
            control.settimeout(LIMIT)
            # The folder's own path may be longer than a socket address.
            control.connect(f"/proc/self/fd/{folder}/control.sock")
            self._control = self._cleanup.enter_context(control.makefile("rw", encoding="utf-8"))
        os.close(folder)
        return self

    def ctl(self, *words, **keys):
        with self._lock:
            self._control.write(" ".join(f'"{word}"' for word in [*words, *_pairs(keys)]) + "\n")
            self._control.flush()
            status, _, rest = self._control.readline().strip().partition(" ")
        if status != "ok":
            raise SimulatorError(rest or "the simulator has stopped")
        return json.loads(rest) if rest else None

    def line(self, name="line", tcp=False, paced=False, echo=False):
        self.ctl("line", name, paced=paced, echo=echo, **({"tcp": free_port()} if tcp else {}))
        return Line(self, name)

    def __getitem__(self, name):
        return (Device if "model" in self.ctl("state", name) else Line)(self, name)


class _Part:
    def __init__(self, sim, name):
        self.sim = sim
        self.name = name

    def _do(self, verb, *words, **keys):
        self.sim.ctl(verb, self.name, *words, **keys)
        return self

    @property
    def state(self):
        return self.sim.ctl("state", self.name)

    def set(self, **keys):
        return self._do("set", **keys)


class Line(_Part):
    @property
    def path(self):
        return self.state["path"]

    @property
    def tcp(self):
        return self.state["tcp"]

    def device(self, name, model, **keys):
        """`model` is a shipped model's name, or the path of a profile."""
        self.sim.ctl("device", name, model, self.name, **keys)
        return Device(self.sim, name)

    def port(self, port_keys=None, **device_keys):
        state = self.sim.ctl("state")[self.name]
        place = {key: state[key] for key in ("path", "tcp", "echo") if state.get(key)}
        devices = [Device(self.sim, name).entry(**device_keys) for name in state["devices"]]
        return {"name": self.name, **place, "devices": devices, **(port_keys or {})}

    def unplug(self):
        return self._do("unplug")

    def plug(self):
        return self._do("plug")

    def silence(self):
        return self._do("silence")


class Device(_Part):
    def entry(self, **keys):
        state = self.state
        entry = {"name": self.name, **{key: state[key] for key in ("model", "protocol", "address")}}
        if state["protocol"] != "modbus-tcp":
            entry["serial"] = f"{state['baud']} {state['format']}"
        return {key: value for key, value in {**entry, **keys}.items() if value is not None}

    def pin(self, **values):
        return self._do("pin", **values)

    def unpin(self, *names):
        return self._do("unpin", *names)

    def dip(self, **values):
        return self._do("dip", **values)

    def return_sensor(self):
        return self._do("return")

    def fault(self, kind, **keys):
        return self._do("fault", kind, **keys)

    def heal(self):
        return self._do("heal")

    def off(self):
        return self._do("off")

    def on(self):
        return self._do("on")

    def forget(self):
        return self._do("forget")

    def poke(self, cells):
        return self._do("poke", *_pairs(cells))

    def force(self, cells):
        return self._do("force", *_pairs(cells))

    def keypad(self, cells):
        return self._do("keypad", *_pairs(cells))

    @property
    def mode(self):
        return self.state["mode"]

    @property
    def holding(self):
        return {int(address): value for address, value in self.state["holding"].items()}

    @property
    def writes(self):
        return [(write["register"] + i, value)
                for write in self.state["writes"] for i, value in enumerate(write["values"])]

    @property
    def keys(self):
        return [KEY_NAMES[write["register"]] for write in self.state["writes"]]

    @property
    def reads(self):
        return Counter({int(start): count for start, count in self.state["reads"].items()})

    @property
    def requests(self):
        return self.state["counts"]["requests"]

    def wait_requests(self, count=1, timeout=LIMIT):
        goal = self.requests + count
        wait_until(lambda: self.requests >= goal, f"{count} more requests to {self.name}", timeout)

    def wait_faults(self, timeout=LIMIT):
        wait_until(lambda: self.state["faults_pending"] == 0, f"the faults of {self.name} to strike", timeout)
