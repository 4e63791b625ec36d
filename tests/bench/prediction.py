"""The load that `penstock check` predicts, against what a tap on each paced line shows."""

import os
import re
import select
import termios
import time
import tty

from contenders import Penstock
from report import Figure
from rig import Rig

# Name, serial settings, interval, and each device's model and protocol.
LINES = [
    ("twinno", "9600 8N1", "1s", [("twinno-t6000-ph", "modbus-rtu")] * 8),
    ("mixed", "19200 8E1", "500ms", [("twinno-t6000-orp", "modbus-rtu"), ("twinno-t6555", "modbus-rtu"),
                                     ("gl-fcl1210", "modbus-rtu"), ("shinko-feb-102-ph", "modbus-rtu")]),
    ("ascii", "9600 7E1", "1s", [("shinko-feb-102-ph", "modbus-ascii")]),
    ("shinko", "9600 7E1", "1s", [("shinko-feb-102-ph", "shinko")]),
    ("jenco", "9600 8N1", "1s", [("jenco-6308-ct", "jenco")] * 4),
]
SECONDS = 6
# A shorter pause belongs to the polling, as when the gateway listens on after a Jenco page.
SHORTEST_REST = 0.06


class Tap:
    """Passes bytes between a terminal of its own and the simulator's. A line is busy from the first byte of a burst of
    polls until 3.5 characters after the last."""

    def __init__(self, rig, line_path, serial):
        baud, shape = serial.split()
        self.silence = 3.5 * (1 + int(shape[0]) + (shape[1] != "N") + int(shape[2])) / int(baud)
        self.near, terminal = os.openpty()
        self.far = os.open(line_path, os.O_RDWR | os.O_NOCTTY)
        self.path = os.ttyname(terminal)
        for descriptor in (self.near, terminal, self.far):
            rig.callback(os.close, descriptor)
            tty.setraw(descriptor)
        settings = termios.tcgetattr(self.far)
        settings[4] = settings[5] = getattr(termios, f"B{baud}")
        termios.tcsetattr(self.far, termios.TCSANOW, settings)
        self.bursts = []

    def carry(self, source):
        now = time.monotonic()
        os.write(self.far if source == self.near else self.near, os.read(source, 4096))
        if source == self.near and (not self.bursts or now - self.bursts[-1][1] > SHORTEST_REST):
            self.bursts.append([now, now])
        self.bursts[-1][1] = now

    def load(self, start, end):
        busy = sum(max(0, min(last + self.silence, end) - max(first, start)) for first, last in self.bursts)
        return 100 * busy / (end - start)


def carry_for(taps, seconds):
    owners = {descriptor: tap for tap in taps for descriptor in (tap.near, tap.far)}
    end = time.monotonic() + seconds
    while (left := end - time.monotonic()) > 0:
        for source in select.select(list(owners), [], [], left)[0]:
            owners[source].carry(source)


def predicted_load(output, port):
    found = re.search(rf"^Port {port} .* predicted load ([\d.]+)%", output, re.MULTILINE)
    assert found, f"penstock check predicts no load for {port}:\n{output}"
    return float(found[1])


def prediction(_contender):
    with Rig() as rig:
        sim = rig.simulator("--empty")
        taps, ports = {}, []
        for name, serial, interval, devices in LINES:
            line = sim.line(name, paced=True)
            baud, shape = serial.split()
            for address, (model, protocol) in enumerate(devices, 1):
                line.device(f"{name}{address}", model, protocol=protocol, address=address, baud=baud, format=shape)
            taps[name] = Tap(rig, line.path, serial)
            ports.append(line.port({"path": taps[name].path}, interval=interval))
        settings = rig.subscriber("penstock/gw/+/settings")
        gateway = rig.gateway(Penstock).configure(ports)
        output = gateway.cli("check").stdout
        predicted = {name: predicted_load(output, name) for name in taps}
        gateway.start()

        # Settings are read once, in spare time, and are no part of the steady load.
        unread = {device["name"] for port in ports for device in port["devices"] if "twinno" not in device["model"]}
        give_up = time.monotonic() + 60
        while unread - {message.device for message in settings.received()}:
            assert time.monotonic() < give_up, "the settings were never read"
            carry_for(taps.values(), 1)
        start = time.monotonic() + 1
        carry_for(taps.values(), SECONDS + 1.5)

        figures = []
        for name, tap in taps.items():
            measured = tap.load(start, start + SECONDS)
            figures.append(Figure(f"{name}, {predicted[name]:g} % against {measured:.1f} %, off by",
                                  100 * abs(predicted[name] - measured) / measured, "%", 1, ("<=", 10)))
        return figures
