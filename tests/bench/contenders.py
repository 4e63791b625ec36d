"""The gateways under test, each set up for the same load."""

import json
import math
import re
import time
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import yaml
from harness import Gateway
from harness.service import Service

from far_end import POINTS, T35, meter_name

TIMEOUT_MS = 500
RETRIES = 2
SILENCE_AT_HIGH_RATES = 0.00175


@dataclass
class Load:
    """Twinno pH meters at the same addresses on each line. An interval of 0 is as fast as they go."""

    paths: list
    addresses: range
    baud: int
    interval_ms: int
    # Entries of a bus map, for the first line: instruments that take setpoints.
    operated: list = field(default_factory=list)

    @classmethod
    def on(cls, far_end, interval_ms):
        return cls(far_end.paths, far_end.addresses, far_end.baud, interval_ms)


class Penstock(Gateway):
    name = "penstock"
    # With the history, where a reading goes if the broker was too slow for it.
    readings = "penstock/gw/+/reading/#"

    def __init__(self, folder, broker):
        super().__init__(folder, broker.url)

    def prepare(self, load, publish=None, **more_keys):
        interval = f"{load.interval_ms}ms"
        ports = [{"name": f"line{line}", "path": path, "serial": f"{load.baud} 8N1",
                  "timeout": f"{TIMEOUT_MS}ms", "retries": RETRIES,
                  "devices": [{"name": meter_name(line, address), "model": "twinno-t6000-ph", "address": address,
                               "interval": interval, "publish": publish} for address in load.addresses]}
                 for line, path in enumerate(load.paths)]
        ports[0]["devices"] += [{**entry, "interval": interval, "commands": "operate"} for entry in load.operated]
        return self.configure({"outbox": {"max_size": "2GiB"}, "ports": ports, **more_keys})

    @staticmethod
    def values(payload):
        values = [payload["values"][point] for point in POINTS]
        return [value["value"] for value in values] if any(value["quality"] != "bad" for value in values) else None

    @staticmethod
    def setpoint(device, setting, hundredths):
        command = {"id": f"set{hundredths}", "action": "set", "name": setting, "value": hundredths / 100}
        return f"penstock/gw/{device}/command", json.dumps(command)


class Peer(Service):
    """mqmgateway 4.0. Each poll is one read and one message, with the four values as bare numbers."""

    name = "peer"
    readings = "peer/gw/+/state"
    program = None

    def __init__(self, folder, broker):
        super().__init__(folder)
        self.broker = broker
        self.config = folder / "config.yaml"

    @classmethod
    def converters(cls):
        """Its plug-in for floats, as it lies in a build folder or an installation. None if it is in neither."""
        top = cls.program.parents[1]
        return next((path for path in (top / "stdconv", top / "lib/modmqttd") if (path / "stdconv.so").is_file()), None)

    def prepare(self, load):
        networks, objects = [], []
        for line, path in enumerate(load.paths):
            network = f"line{line}"
            slaves = [{"address": address, "poll_groups": [{"register": 1, "register_type": "input", "count": 8}]}
                      for address in load.addresses]
            networks.append({"name": network, "device": path, "baud": load.baud, "parity": "N", "data_bit": 8,
                             "stop_bit": 1, "response_timeout": f"{TIMEOUT_MS}ms", "read_retries": RETRIES,
                             "slaves": slaves})
            # It keeps no silence unless told to, and takes whole milliseconds.
            silence = T35 if load.baud <= 19200 else SILENCE_AT_HIGH_RATES
            networks[-1]["delay_before_command"] = f"{math.ceil(silence * 1000)}ms"
            for address in load.addresses:
                state = [{"name": point, "register": f"{network}.{address}.{2 * index + 1}", "register_type": "input",
                          "count": 2, "converter": "std.float32(precision=4, low_first=true)"}
                         for index, point in enumerate(POINTS)]
                objects.append({"topic": f"peer/gw/{meter_name(line, address)}", "state": state})
        for entry in load.operated:
            place = f"line0.{entry['address']}"
            objects.append({"topic": f"peer/gw/{entry['name']}",
                            "state": {"register": f"{place}.1", "register_type": "input", "count": 10},
                            "commands": [{"name": "compensation_ph", "register": f"{place}.0x24",
                                          "register_type": "holding"}]})
        self.config.write_text(yaml.safe_dump({
            "modmqttd": {"converter_search_path": [str(self.converters())], "converter_plugins": ["stdconv.so"]},
            "modbus": {"networks": networks},
            "mqtt": {"client_id": "peer", "refresh": f"{max(load.interval_ms, 1)}ms", "publish_mode": "every_poll",
                     "broker": {"host": "127.0.0.1", "port": self.broker.port}, "objects": objects}}))
        return self

    def start(self):
        self.process = self._launch([self.program, f"--config={self.config}"])
        return self

    def close(self):
        # How it shuts down is not ours to judge.
        if self.running:
            self.kill()
        super().close()

    @staticmethod
    def values(payload):
        # It cuts decimals off without rounding, so it is asked for two more than are meant.
        return [round(payload[point], 2) for point in POINTS]

    @staticmethod
    def setpoint(device, setting, hundredths):
        return f"peer/gw/{device}/{setting}", str(hundredths)


def cpu_seconds(gateway):
    """User and system time of all its threads, from the clock that clock_getcpuclockid() would name."""
    return time.clock_gettime(~gateway.pid << 3 | 2)


def memory_mib(gateway, field):
    with open(f"/proc/{gateway.pid}/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith(f"{field}:")) / 1024


def peak_memory_mib(gateway):
    return memory_mib(gateway, "VmHWM")


def wake_ups(gateway):
    """How often each thread has gone to sleep, by its name."""
    counts = Counter()
    for task in Path(f"/proc/{gateway.pid}/task").iterdir():
        status = (task / "status").read_text()
        counts[(task / "comm").read_text().strip()] += int(re.search(r"\nvoluntary_ctxt_switches:\s*(\d+)", status)[1])
    return counts
