"""A million readings, polled while the broker is away and delivered after a restart."""

import time

from contenders import Load, peak_memory_mib
from report import Figure, honesty
from rig import Rig, tally, wait_for_messages, wait_while_growing

READINGS = 1_000_000
# A line gives some 500 polls a second, so it takes many to make them in about a minute.
LINES, METERS = 32, 2
STALL_SECONDS = 20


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
        assert wait_while_growing(lambda: far_end.requests, goal, STALL_SECONDS) >= goal, "polling stopped"
        memory_filling = peak_memory_mib(gateway)
        gateway.stop()
        polls = far_end.requests - skip
        disk_bytes = sum(path.stat().st_size for path in gateway.state_dir.iterdir())

        rig.broker.start()
        history = rig.subscriber("penstock/gw/+/reading/history")
        gateway.prepare(usual).start()
        wait_while_growing(lambda: history.count, polls - LINES, STALL_SECONDS)
        time.sleep(1)
        memory_draining = peak_memory_mib(gateway)
        gateway.stop()

        times = []

        def noting(received):
            for message in received:
                if message.payload["run"] == 2:
                    times.append(message.time)
                    yield message

        checked = tally(gateway, noting(history.received()))
        never_came = polls - LINES - checked.good
        return [*honesty(checked._replace(lost=max(checked.lost, never_came))),
                Figure("drain rate", checked.good / (times[-1] - times[0]), "/s", target=(">=", 10_000)),
                Figure("peak memory with no backlog", memory_without, "MiB", 1),
                Figure("more than that while it builds up", memory_filling - memory_without, "MiB", 1, ("<=", 10)),
                Figure("more than that while it drains", memory_draining - memory_without, "MiB", 1, ("<=", 10)),
                Figure("disk for each reading of four points", disk_bytes / checked.good, "B")]
