"""CPU and memory for 16 unpaced lines of 32 Twinno meters."""

import signal
import time
from collections import defaultdict

from contenders import Load, cpu_seconds, peak_memory_mib
from report import Figure, honesty
from rig import Rig, tally, wait_for_messages, wait_while_growing

LINES, METERS = 16, 32
RATES = {"1 s": 1000, "100 ms": 100}
WARM_UP_SECONDS = 2
SECONDS = 10


def missed_polls(exchanges, interval, meters):
    """How many more each meter was due between its first poll and its last, or after its last."""
    times = defaultdict(list)
    for exchange in exchanges:
        if exchange.replied:
            times[exchange.line, exchange.address].append(exchange.heard)
    # The edges of the window may cut one off.
    fewest = round(SECONDS / interval) - 1
    due = [max(round((each[-1] - each[0]) / interval) + 1, fewest) - len(each) for each in times.values()]
    return sum(max(0, count) for count in due) + (meters - len(times)) * fewest


def at_rate(contender, label):
    with Rig() as rig:
        far_end = rig.far_end(LINES, METERS, paced=False)
        subscriber = rig.subscriber(contender.readings)
        gateway = rig.gateway(contender).prepare(Load.on(far_end, RATES[label]))
        started = time.monotonic()
        gateway.start()
        wait_for_messages(subscriber, len(far_end.names))
        time.sleep(WARM_UP_SECONDS)
        skip, cpu_before = far_end.requests, cpu_seconds(gateway)
        time.sleep(SECONDS)
        polls, cpu = far_end.requests - skip, cpu_seconds(gateway) - cpu_before
        memory = peak_memory_mib(gateway)
        far_end.signal(signal.SIGSTOP)
        wait_while_growing(lambda: subscriber.count, far_end.requests, 3)
        gateway.kill()

        exchanges = far_end.exchanges(skip)[:polls]
        first = {}
        for message in subscriber.received():
            if gateway.values(message.payload):
                first.setdefault(message.device, message.time)
        slowest = max(first.get(name, float("inf")) for name in far_end.names) - started
        missed = missed_polls(exchanges, RATES[label] / 1000, len(far_end.names))
        return [Figure(f"{label}, CPU for a poll", cpu / polls * 1e6, "us", 1),
                Figure(f"{label}, peak memory", memory, "MiB", 1),
                Figure(f"{label}, missed polls", missed, target=("=", 0)),
                Figure(f"{label}, every meter's first reading after", slowest, "s", 2, ("<=", 1)),
                *honesty(tally(gateway, subscriber.received()), f"{label}, ")]


def cost(contender):
    slow, fast = (at_rate(contender, label) for label in RATES)
    growth = fast[0].value / slow[0].value
    return [*slow, *fast, Figure("CPU for a poll at 100 ms, against 1 s", growth, "x", 2, ("<=", 1))]


def against_peer(ours, theirs):
    limits = {"CPU for a poll": 1.0, "peak memory": 0.75}
    return [Figure(f"{mine.name}, against the peer's", mine.value / other.value, "x", 2, ("<=", limit))
            for mine, other in zip(ours, theirs) for name, limit in limits.items() if mine.name.endswith(name)]


def hold(contender, interval_ms):
    """Keeps the load running until it is interrupted, for a profiler."""
    with Rig() as rig:
        far_end = rig.far_end(LINES, METERS, paced=False)
        subscriber = rig.subscriber(contender.readings)
        gateway = rig.gateway(contender).prepare(Load.on(far_end, interval_ms)).start()
        wait_for_messages(subscriber, len(far_end.names))
        print(f"{gateway.name} is process {gateway.pid}; Ctrl-C ends it. For a profile:\n"
              f"  perf record --call-graph dwarf -p {gateway.pid} -- sleep 10 && perf report --no-children", flush=True)
        while gateway.running:
            polls, cpu = far_end.requests, cpu_seconds(gateway)
            time.sleep(5)
            polls, cpu = far_end.requests - polls, cpu_seconds(gateway) - cpu
            print(f"{polls / 5:.0f} polls a second, {cpu / max(polls, 1) * 1e6:.1f} us of CPU for each, "
                  f"peak memory {peak_memory_mib(gateway):.1f} MiB", flush=True)
            subscriber.discard()
