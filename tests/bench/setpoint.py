"""From publishing a setpoint to the first byte of its write, as the simulator hears it on a paced line."""

import random
import socket
import statistics
import time
from collections import namedtuple

from harness.paho_client import paho_client

from contenders import Load, Penstock
from far_end import EXCHANGE
from report import Figure
from rig import Rig, wait_for_messages

# `pause` lets the reads that follow one write end before the next is asked for.
Case = namedtuple("Case", "label model setting register pause")
GL = Case("GL", "gl-fcl1210", "compensation_ph", 0x24, 0.2)
SHINKO = Case("Shinko", "shinko-feb-102-ph", "evt1_value", 0x1A, 0.3)
METERS = range(1, 8)
IDLE_INTERVAL_MS = 3_600_000


def publish_setpoints(rig, gateway, case, count, spread):
    """Gives the time at which each value went out."""
    client = paho_client()
    client.connect("127.0.0.1", rig.broker.port)
    client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    chance = random.Random(1)
    sent = {}
    for hundredths in range(601, 601 + count):
        client.loop(1)
        time.sleep(case.pause + chance.uniform(0, spread))
        topic, payload = gateway.setpoint("dosing", case.setting, hundredths)
        sent[hundredths] = time.monotonic()
        client.publish(topic, payload, qos=1)
    time.sleep(1)
    client.disconnect()
    return sent


def delays(contender, case, saturated, count):
    with Rig() as rig:
        line = rig.simulator("--empty").line("line", paced=True)
        for address in METERS:
            line.device(f"meter{address}", "twinno-t6000-ph", address=address, format="8N1")
        device = line.device("dosing", case.model, protocol="modbus-rtu", address=8)
        load = Load([line.path], METERS, 9600, 0 if saturated else IDLE_INTERVAL_MS, [device.entry()])
        readings = rig.subscriber(contender.readings)
        settings = rig.subscriber("penstock/gw/dosing/settings")
        gateway = rig.gateway(contender).prepare(load).start()
        wait_for_messages(readings, len(METERS) + 1)
        if contender is Penstock and not saturated:
            # The line is not idle until they have been read.
            wait_for_messages(settings, 1)
        # A whole number of exchanges, so that every moment of one is as likely as any other.
        sent = publish_setpoints(rig, gateway, case, count, 4 * EXCHANGE if saturated else 0)
        writes = [write for write in device.state["writes"] if write["register"] == case.register]
        assert [write["values"][0] for write in writes] == list(sent), f"not each was written once: {writes}"
        return [write["time"] - sent[write["values"][0]] for write in writes]


def setpoint(contender):
    figures = []
    # The Shinko driver reads the meter's scale before it writes. The peer has nothing like it, and no target applies.
    for case, count in [(GL, 50), (SHINKO, 12)] if contender is Penstock else [(GL, 50)]:
        full = [delay / EXCHANGE for delay in delays(contender, case, True, count)]
        idle = [delay * 1000 for delay in delays(contender, case, False, count // 2)]
        for name, value, unit, target in [("saturated line, median", statistics.median(full), "exch.", ("<=", 0.75)),
                                          ("saturated line, worst", max(full), "exch.", ("<=", 1.5)),
                                          ("idle line, median", statistics.median(idle), "ms", ("<", 5)),
                                          ("idle line, worst", max(idle), "ms", ("<", 5))]:
            figures.append(Figure(f"{case.label}, {name}", value, unit, 2, target if case is GL else None))
    return figures
