"""A million readings, polled while the broker is away and delivered after a restart."""

import time
from collections import Counter

from contenders import Load, peak_memory_mib
from far_end import meter_name
from report import Figure, honesty
from rig import Rig, tally, wait_for_messages

READINGS = 1_000_000
# A line gives some 500 polls a second, so it takes many to make them in about a minute.
LINES, METERS = 32, 2
STALL_SECONDS = 20


def wait_while_growing(count, goal):
    """Until the count reaches the goal, or stalls."""
    latest, grew_at = count(), time.monotonic()
    while latest < goal and time.monotonic() - grew_at < STALL_SECONDS:
        time.sleep(0.5)
        if (now := count()) > latest:
            latest, grew_at = now, time.monotonic()
    return latest


def backlog(contender):
    with Rig() as rig:
        far_end = rig.far_end(LINES, METERS, paced=False)
        usual, flat_out = Load.on(far_end, 1000), Load.on(far_end, 0)
        live = rig.subscriber(contender.readings)
        gateway = rig.gateway(contender).prepare(usual).start()
        wait_for_messages(live, 5 * LINES * METERS)
        memory_without = peak_memory_mib(gateway)
        gateway.stop()
        live.kill()

        rig.broker.stop()
        skip = far_end.requests
        gateway.prepare(flat_out).start()
        # The poll that is under way on each line at the stop need not become a reading.
        goal = skip + READINGS + LINES
        assert wait_while_growing(lambda: far_end.requests, goal) >= goal, "polling stopped"
        memory_filling = peak_memory_mib(gateway)
        gateway.stop()
        polls = Counter(meter_name(each.line, each.address) for each in far_end.exchanges(skip) if each.replied)
        disk_bytes = sum(path.stat().st_size for path in gateway.state_dir.iterdir())

        rig.broker.start()
        history = rig.subscriber(contender.readings + "/history")
        gateway.prepare(usual).start()
        wait_while_growing(lambda: history.count, polls.total() - LINES)
        time.sleep(1)
        memory_draining = peak_memory_mib(gateway)
        gateway.stop()

        times, arrived = [], Counter()

        def noting(received):
            for message in received:
                if message.payload["run"] == 2:
                    times.append(message.time)
                    arrived[message.device] += 1
                    yield message

        checked = tally(gateway, noting(history.received()))
        never_came = sum(max(0, count - 1 - arrived[name]) for name, count in polls.items())
        return [*honesty(checked._replace(lost=max(checked.lost, never_came))),
                Figure("drain rate", len(times) / (times[-1] - times[0]), "/s", target=(">=", 10_000)),
                Figure("peak memory with no backlog", memory_without, "MiB", 1),
                Figure("more than that while it builds up", memory_filling - memory_without, "MiB", 1, ("<=", 10)),
                Figure("more than that while it drains", memory_draining - memory_without, "MiB", 1, ("<=", 10)),
                Figure("disk for each reading of four points", disk_bytes / len(times), "B")]
