"""CPU and memory for unpaced lines of Twinno meters."""

import signal
import statistics
import time
from collections import defaultdict, namedtuple
from dataclasses import replace
from pathlib import Path

from harness import free_port
from harness.probes import http_get

from contenders import Load, cpu_seconds, memory_mib, peak_memory_mib, wake_ups
from report import Figure, honesty
from rig import Rig, tally, wait_for_messages, wait_while_growing

Size = namedtuple("Size", "lines meters seconds cpu_limit memory_limit")
LARGE, SMALL = Size(16, 32, 10, 1.0, 0.75), Size(1, 8, 15, 1.25, None)
RATES = {"1 s": 1000, "100 ms": 100}
WARM_UP_SECONDS = 2
PAIRS = 3


def missed_polls(exchanges, interval, meters, seconds):
    """How many more each meter was due between its first poll and its last, or after its last."""
    times = defaultdict(list)
    for exchange in exchanges:
        if exchange.replied:
            times[exchange.line, exchange.address].append(exchange.heard)
    # The edges of the window may cut one off.
    fewest = round(seconds / interval) - 1
    due = [max(round((each[-1] - each[0]) / interval) + 1, fewest) - len(each) for each in times.values()]
    return sum(max(0, count) for count in due) + (meters - len(times)) * fewest


def at_rate(contender, size, rate, **keys):
    with Rig() as rig:
        far_end = rig.far_end(size.lines, size.meters, paced=False)
        subscriber = rig.subscriber(contender.readings)
        gateway = rig.gateway(contender).prepare(Load.on(far_end, RATES[rate]), **keys)
        started = time.monotonic()
        gateway.start()
        wait_for_messages(subscriber, len(far_end.names))
        time.sleep(WARM_UP_SECONDS)
        skip, cpu_before = far_end.requests, cpu_seconds(gateway)
        time.sleep(size.seconds)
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
        missed = missed_polls(exchanges, RATES[rate] / 1000, len(far_end.names), size.seconds)
        label = f"{len(far_end.names)} meters, {rate}"
        return [Figure(f"{label}, CPU for a poll", cpu / polls * 1e6, "us", 1),
                Figure(f"{label}, peak memory", memory, "MiB", 1),
                Figure(f"{label}, missed polls", missed, target=("=", 0)),
                Figure(f"{label}, every first reading after", slowest, "s", 2, ("<=", 1)),
                *honesty(tally(gateway, subscriber.received()), f"{label}, ")]


def merged(runs):
    """The median of each figure, but the worst of one that must be 0."""
    return [replace(same[0], value=(max if same[0].target == ("=", 0) else statistics.median)(
        figure.value for figure in same)) for same in zip(*runs)]


def cost(*contenders):
    """Gives each contender's figures. They take turns, so that a busy host weighs on both alike."""
    figures = [[] for _ in contenders]
    for size in (LARGE, SMALL):
        turns = [[at_rate(contender, size, "1 s") for contender in contenders] for _ in range(PAIRS)]
        medians = [merged(runs) for runs in zip(*turns)]
        for own, more in zip(figures, medians):
            own += more
        for ours, theirs, limit in zip(*medians, (size.cpu_limit, size.memory_limit)) if len(medians) == 2 else ():
            figures[0].append(Figure(f"{ours.name}, to the peer's", ours.value / theirs.value, "x", 2,
                                     limit and ("<=", limit)))
    return figures


def outputs(contender):
    """What each optional output adds. The record's run is long enough for a write of a whole minute."""
    choices = {"summary": {"publish": {"summary": "15min"}}, "record": {"record": None},
               "web": {"web": {"listen": f"127.0.0.1:{free_port()}"}}, "sparkplug": {"sparkplug": {"group": "G"}},
               "plain_values": {"mqtt": {"plain_values": True}}, "home_assistant": {"mqtt": {"home_assistant": True}}}
    figures = []
    for name, keys in {"none": {}, **choices}.items():
        size = LARGE._replace(seconds=65) if name == "record" else LARGE
        cpu, memory, *_ = at_rate(contender, size, "1 s", **keys)
        figures += [replace(cpu, name=f"{name}, CPU for a poll"), replace(memory, name=f"{name}, peak memory")]
    return figures


def idle(contender):
    seconds = 10
    with Rig() as rig:
        far_end = rig.far_end(SMALL.lines, SMALL.meters, paced=False)
        subscriber = rig.subscriber(contender.readings)
        gateway = rig.gateway(contender).prepare(Load.on(far_end, 3_600_000)).start()
        wait_for_messages(subscriber, len(far_end.names))
        time.sleep(WARM_UP_SECONDS)
        before = wake_ups(gateway)
        time.sleep(seconds)
        counts = wake_ups(gateway) - before
        return [Figure("wake-ups in a second with no poll", counts.total() / seconds, "", 1),
                *(Figure(f"of them in {thread}", count / seconds, "", 1) for thread, count in counts.most_common())]


def scrape(contender):
    with Rig() as rig:
        far_end = rig.far_end(25, 200, paced=False)
        subscriber = rig.subscriber(contender.readings)
        port = free_port()
        gateway = rig.gateway(contender).prepare(Load.on(far_end, 10_000), metrics={"listen": f"127.0.0.1:{port}"})
        gateway.start()
        wait_for_messages(subscriber, 2 * len(far_end.names))
        # This forgets the peak so far.
        Path(f"/proc/{gateway.pid}/clear_refs").write_text("5")
        level = memory_mib(gateway, "VmRSS")
        text = http_get(port, "/metrics")[1]
        return [Figure("the metrics of 5,000 devices", len(text) / 2**20, "MiB", 1),
                Figure("memory above its level meanwhile", peak_memory_mib(gateway) - level, "MiB", 1)]


def hold(contender, interval_ms):
    """Keeps the load running until it is interrupted, for a profiler."""
    with Rig() as rig:
        far_end = rig.far_end(LARGE.lines, LARGE.meters, paced=False)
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
