"""Runs the gateway under line faults, unplugged ports, an unkind broker, reloads and commands, all at once.

Exit status: 0 when nothing was lost, wrong or growing, 1 otherwise, 2 for bad usage.
"""

import argparse
import io
import os
import random
import re
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter, namedtuple
from contextlib import ExitStack, closing, redirect_stdout
from pathlib import Path

from harness import PERSISTENT, Broker, Gateway, Mqtt, Simulator, binary
from harness.probes import http_get
from scripted_broker import ScriptedBroker

import judge
from historian import Historian
from plant import Plant
from stories import LONGEST_WAIT, Storm, play, until

Usage = namedtuple("Usage", "memory descriptors threads")
# The first third fills the caches. Usage is compared in the calm after it and in the calm at the end.
SHARES = (1 / 3, 2 / 3)
MOST_SHOWN = 15


def duration(text):
    found = re.fullmatch(r"(\d+(?:\.\d+)?) ?(s|min|h)", text)
    if not found or float(found[1]) == 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a time such as 90s, 30min or 2h")
    return float(found[1]) * {"s": 1, "min": 60, "h": 3600}[found[2]]


def usage_of(pid):
    resident_pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return Usage(resident_pages * os.sysconf("SC_PAGE_SIZE") / 2**20, len(os.listdir(f"/proc/{pid}/fd")),
                 len(os.listdir(f"/proc/{pid}/task")))


class Soak:
    def __init__(self, stack, folder, seed):
        def add(service):
            return stack.enter_context(closing(service))

        self.plant = Plant(add(Simulator(folder / "simulator", ["--empty"])).start(), random.Random(seed))
        self.broker = add(Broker(folder / "broker", PERSISTENT)).start()
        self.historian = add(Historian(self.broker.port))
        doorman = add(ScriptedBroker(self.broker))
        self.gateway = add(Gateway(folder / "gateway", doorman.url)).start(self.plant.bus_map())
        self.storm = Storm(seed, self.plant, self.broker, doorman, self.gateway, self.historian)
        self.started = time.monotonic()

    def tell(self, phase):
        usage = usage_of(self.gateway.pid)
        print(f"{time.monotonic() - self.started:6.0f} s  {phase:<5}  {usage.memory:5.1f} MiB  {usage.descriptors} "
              f"descriptors  {usage.threads} threads  {len(self.historian.commands)} commands", flush=True)
        return usage

    def watch(self, seconds):
        for second in range(1, int(seconds)):
            yield 1
            assert self.gateway.running, "the gateway has died"
            if second % 60 == 0:
                self.tell("storm")
                for instrument in self.plant.instruments.values():
                    instrument.collect_writes()

    def calm(self):
        """With nothing wrong any more, all must come right by itself."""
        since = time.monotonic()
        yield from self.storm.knock_until_answered()
        for command in list(self.historian.commands.values()):
            yield from until(lambda: command.final or command.is_knock, f"a final result of {command}")
        for name, instrument in self.plant.instruments.items():
            yield from until(lambda: self.historian.last_good.get(name, 0) > since, f"a good reading of {name}")
            yield from until(lambda: instrument.device.mode == "measuring", f"{name} to be measuring")
        while "penstock_outbox_depth 0\n" not in http_get(self.plant.page_port, "/metrics")[1]:
            assert time.monotonic() < since + 3 * LONGEST_WAIT, "the backlog does not drain"
            yield 0.3
        # For a result that should not come twice, and for the gateway to give back its free heap.
        yield 32

    def run(self, seconds):
        """Gives each check's findings."""
        usages, stuck, retained = [], [], {}
        try:
            play([self.calm()])
            for share in SHARES:
                play([*self.storm.stories(seconds * share), self.watch(seconds * share)])
                play([self.calm()])
                usages.append(self.tell("calm"))
            self.gateway.stop()
            with closing(Mqtt(self.broker.port)) as latecomer:
                retained = {topic: payload for topic, payload in latecomer.retained().items() if payload}
            time.sleep(1)
        except AssertionError as error:
            stuck.append(str(error))
        self.historian.close()
        for instrument in self.plant.instruments.values():
            instrument.collect_writes()
        findings = {"it runs, recovers and stops": stuck,
                    "no value is wrong": judge.values(self.plant, self.historian, judge.WRONG_AFTER),
                    "no value is older than its time": judge.values(self.plant, self.historian, judge.MISDATED_AFTER),
                    "results are true, and no write is unasked": judge.writes(self.plant, self.historian)}
        if not stuck:
            findings |= {"summaries and the record are of the readings": judge.summaries(self.gateway, self.historian),
                         "Sparkplug's values are the readings'": judge.sparkplug(self.plant, self.historian),
                         "every reading and alarm arrives": judge.sequences(self.historian, retained),
                         "each command has one final result": judge.final_results(self.historian),
                         "memory, descriptors and threads are flat": judge.resources(*usages)}
        return {check: list(found) for check, found in findings.items()}

    def summarize(self):
        def listed(counter):
            return ", ".join(f"{count} {name}" for name, count in sorted(counter.items()))

        print(f"\nEvents: {listed(self.storm.events)}")
        print(f"Readings, summaries and alarms: {sum(map(len, self.historian.sequenced.values()))}, "
              f"of which {self.historian.late} came as history. Sparkplug messages: {len(self.historian.sparkplug)}")
        outcomes = {}
        for command in self.historian.commands.values():
            if command.final and not command.is_knock:
                kind = command.request["name" if command.request["action"] == "run" else "action"]
                outcomes.setdefault(kind, Counter())[command.final["status"]] += 1
        for kind, statuses in sorted(outcomes.items()):
            print(f"  {kind}: {listed(statuses)}")
        with (self.gateway.folder.parent / "commands.log").open("w") as log:
            print(*self.historian.commands.values(), sep="\n", file=log)


def close_quietly(stack):
    """The harness prints each log as it closes, and here they stay in the folder."""
    try:
        with redirect_stdout(io.StringIO()):
            stack.close()
    except AssertionError as error:
        print(f"A process did not end as it should: {str(error).splitlines()[0]}")
        return False
    return True


def main():
    parser = argparse.ArgumentParser("scripts/soak", description=__doc__)
    parser.add_argument("--for", dest="seconds", type=duration, default="30min", metavar="TIME",
                        help="how long the troubles last (default: 30min)")
    parser.add_argument("--seed", type=int, default=random.randrange(10**6), metavar="N",
                        help="chooses the troubles; their timing against the gateway still varies (default: any)")
    arguments = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)

    folder = Path(tempfile.mkdtemp(prefix="penstock-soak-", dir=os.environ.get("TMPDIR", "/var/tmp")))
    # Copies, so that a rebuild does not disturb the run.
    for name in ("penstock", "penstock-sim"):
        shutil.copy(binary(name), folder)
    os.environ["PENSTOCK_BUILD"] = str(folder)
    print(f"Seed {arguments.seed}, for {arguments.seconds:g} s. Logs are in {folder}, and stay unless all passes.",
          flush=True)

    stack = ExitStack()
    try:
        soak = Soak(stack, folder, arguments.seed)
        findings = soak.run(arguments.seconds)
        soak.summarize()
        print()
        for check, found in findings.items():
            print(f"{f'FAIL ({len(found)})' if found else 'pass'}  {check}", *found[:MOST_SHOWN], sep="\n    ")
    finally:
        ended_well = close_quietly(stack)
    if any(findings.values()) or not ended_well:
        return 1
    shutil.rmtree(folder)
    return 0


try:
    sys.exit(main())
except KeyboardInterrupt:
    sys.exit(130)
