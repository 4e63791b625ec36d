"""Measures the real binary from the far end of its lines and from a subscriber, never from its own counters.

Exit status: 0 when every target is met, 1 after a miss or a failure, 2 for bad usage.
"""

import argparse
import os
import signal
import sys
import traceback
from pathlib import Path

from backlog import backlog
from contenders import Peer, Penstock
from cost import RATES, cost, hold, idle, outputs, scrape
from line_use import dead, half_dead, wire
from prediction import prediction
from record import record, thrift
from report import Table, hardware
from setpoint import setpoint

SCENARIOS = {scenario.__name__: scenario for scenario in (
    wire, dead, half_dead, setpoint, prediction, backlog, thrift, record, cost, idle, outputs, scrape)}
# The peer predicts nothing and stores nothing.
WITH_PEER = (wire, dead, setpoint, cost, idle)


def parse_arguments():
    intervals = {label.replace(" ", ""): milliseconds for label, milliseconds in RATES.items()}
    parser = argparse.ArgumentParser("scripts/bench", description=__doc__)
    parser.add_argument("scenarios", nargs="*", metavar="SCENARIO", help=f"{', '.join(SCENARIOS)}; by default all")
    parser.add_argument("--peer", type=Path, metavar="PATH", help="mqmgateway's modmqttd, to run on the same load")
    parser.add_argument("--hold", choices=intervals,
                        help="only keep the load of `cost` running at this interval, for a profiler; "
                             "with --peer, on the peer")
    arguments = parser.parse_args()
    arguments.hold = intervals.get(arguments.hold)
    for name in arguments.scenarios:
        if name not in SCENARIOS:
            parser.error(f"there is no scenario {name!r}; there are: {', '.join(SCENARIOS)}")
    if arguments.hold and set(arguments.scenarios) - {"cost"}:
        parser.error("--hold is for the scenario cost alone")
    if arguments.peer:
        Peer.program = arguments.peer.resolve()
        if not (Peer.program.is_file() and os.access(Peer.program, os.X_OK)):
            parser.error(f"{arguments.peer} is not a program")
        if Peer.converters() is None:
            parser.error(f"stdconv.so is in neither ../stdconv nor ../lib/modmqttd, seen from {arguments.peer}")
    return arguments


def measure(table, scenario):
    contenders = [Penstock, Peer] if table.with_peer and scenario in WITH_PEER else [Penstock]
    ours, *theirs = cost(*contenders) if scenario is cost else map(scenario, contenders)
    table.add(scenario.__name__, ours, theirs[0] if theirs else [])


def main():
    arguments = parse_arguments()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if arguments.hold:
        hold(Peer if arguments.peer else Penstock, arguments.hold)
        return 1

    print(f"Hardware: {hardware()}\nPenstock publishes at QoS 1, with its outbox on.")
    if arguments.peer:
        print("mqmgateway publishes bare values at QoS 0, its only choice, and has no outbox.")
    print()
    # A build's files on their way to the disk would hold up the gateway's own syncs.
    os.sync()
    table = Table(with_peer=bool(arguments.peer))
    table.heading()
    failed = []
    for name in arguments.scenarios or SCENARIOS:
        try:
            measure(table, SCENARIOS[name])
        except AssertionError:
            traceback.print_exc()
            failed.append(name)
    print(f"\nTargets missed: {table.misses}." + (f" Could not be measured: {', '.join(failed)}." if failed else ""))
    return 1 if table.misses or failed else 0


try:
    sys.exit(main())
except KeyboardInterrupt:
    sys.exit(130)
