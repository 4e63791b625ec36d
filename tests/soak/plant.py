"""The simulated plant: every model in every protocol, with values that are known for every moment."""

import bisect
import time
from dataclasses import dataclass, field

from harness import free_port

TIMEOUT = 0.3
SHINKO, GL, JENCO = "shinko-feb-102-ph", "gl-fcl1210", "jenco-6308-ct"

# For each point: the least and the greatest value that it is given, and the decimals that the instrument shows.
TEMPERATURE = {"temperature": (5, 45, 1)}
TWINNO_SIGNALS = {**TEMPERATURE, "electrode_signal": (-200, 200, 2), "temperature_signal": (100, 120, 2)}
POINTS = {
    "twinno-t6000-ph": {"ph": (4, 10, 2), **TWINNO_SIGNALS},
    "twinno-t6000-orp": {"orp": (200, 800, 0), **TWINNO_SIGNALS},
    "twinno-t6555": {"free_chlorine": (0.5, 9, 2), **TWINNO_SIGNALS},
    GL: {"free_chlorine": (0.5, 9, 2), "hypochlorous_acid": (0.1, 5, 2), "electrode_signal": (1, 30, 2), **TEMPERATURE},
    SHINKO: {"ph": (4, 10, 2), **TEMPERATURE},
    JENCO: {"conductivity": (1000, 4000, -1), "tds": (500, 2000, -1), "analog_output": (4, 20, 2), **TEMPERATURE},
}
SHINKO_ORP_POINTS = {"orp": (200, 800, 0)}
SETTINGS = {GL: ("compensation_ph", 0x24), SHINKO: ("evt1_value", 0x1A)}

# For each line: its keys in the simulator, and its devices' names, models and protocols.
LINES = {
    "pair": ({}, [("inlet_ph", "twinno-t6000-ph", "modbus-rtu"), ("reactor_orp", "twinno-t6000-orp", "modbus-rtu"),
                  ("contact", "twinno-t6555", "modbus-rtu"), ("outlet", GL, "modbus-rtu"),
                  ("dosing_ph", SHINKO, "modbus-rtu"), ("spare", "twinno-t6000-ph", "modbus-rtu")]),
    "echoing": ({"echo": True}, [("ascii_ph", SHINKO, "modbus-ascii"), ("native_orp", SHINKO, "shinko")]),
    "cooling": ({}, [("tower1", JENCO, "jenco"), ("tower2", JENCO, "jenco")]),
    "server": ({"tcp": True}, [("far_ph", SHINKO, "shinko"), ("far_chlorine", GL, "modbus-rtu")]),
    "ethernet": ({"tcp": True}, [("net_ph", SHINKO, "modbus-tcp"), ("net_chlorine", "twinno-t6555", "modbus-tcp")]),
}
# Reloads take this one out of the map and put it back.
SPARE = "spare"


class Timeline:
    def __init__(self):
        self._times, self._values = [], []

    def add(self, moment, value):
        self._times.append(moment)
        self._values.append(value)

    @property
    def latest(self):
        return self._values[-1]

    def between(self, start, end):
        """Every value that it had at some moment of that time."""
        return self._values[max(0, bisect.bisect_left(self._times, start) - 1):bisect.bisect_right(self._times, end)]


@dataclass
class Instrument:
    name: str
    model: str
    protocol: str
    device: object
    points: dict
    truth: dict = field(default_factory=dict)
    # Its sensor is in a standard, so the process does not move its values.
    held: bool = False
    # (time, register, value) of all that took effect.
    writes: set = field(default_factory=set)
    first_setpoint: int = None

    @property
    def main_point(self):
        return next(iter(self.points))

    def pin(self, point, value):
        self.truth.setdefault(point, Timeline()).add(time.time(), value)
        self.device.pin(**{point: value})

    def move(self, point, chance):
        least, greatest, decimals = self.points[point]
        self.pin(point, round(chance.uniform(least, greatest), decimals))

    def collect_writes(self):
        """The simulator keeps only the latest."""
        self.writes |= {(write["time"], write["register"], (write["values"] or [None])[0])
                        for write in self.device.state["writes"]}


class Plant:
    def __init__(self, sim, chance):
        self.page_port = free_port()
        self.lines, self.instruments, self._ports = {}, {}, {}
        for line_name, (line_keys, devices) in LINES.items():
            line = sim.line(line_name, **line_keys)
            members = [self._add(line, address, *device, chance) for address, device in enumerate(devices, 1)]
            self.lines[line] = members
            self._ports[line_name] = line.port({"timeout": f"{TIMEOUT}s"}, commands="service", stable_for="1s",
                                               operator_timeout="20s", max_writes_per_hour=3600)

    def _add(self, line, address, name, model, protocol, chance):
        keys = {"calibration_time": 1} if model in (SHINKO, GL) else {}
        points = POINTS[model]
        if model == SHINKO:
            keys.update(cleaning_time=1, restore_time=1)
            if name.endswith("orp"):
                keys["meter"], points = "orp", SHINKO_ORP_POINTS
        device = line.device(name, model, protocol=protocol, address=address, **keys)
        if points is SHINKO_ORP_POINTS:
            device.poke({0x19: 2, 0x1A: 0})
        instrument = self.instruments[name] = Instrument(name, model, protocol, device, points)
        if model in SETTINGS:
            instrument.first_setpoint = device.holding[SETTINGS[model][1]]
        for point in points:
            instrument.move(point, chance)
        return instrument

    def bus_map(self, slow_line=None, with_spare=True):
        def entry(line_name, device):
            instrument = self.instruments[device["name"]]
            least, greatest, _ = instrument.points[instrument.main_point]
            return {**device, "interval": "700ms" if line_name == slow_line else "400ms", "publish": {"summary": "5s"},
                    "alarms": [{"name": "high", "point": instrument.main_point, "above": (least + greatest) / 2}]}

        return {"mqtt": {"version": "5"}, "record": {"period": "5s"}, "sparkplug": {"group": "Soak"},
                "web": {"listen": f"127.0.0.1:{self.page_port}"},
                "ports": [{**port, "devices": [entry(name, device) for device in port["devices"]
                                               if with_spare or device["name"] != SPARE]}
                          for name, port in self._ports.items()]}
