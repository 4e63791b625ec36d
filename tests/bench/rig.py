"""What surrounds a gateway during one measurement."""

import io
import json
import os
import tempfile
import time
from collections import defaultdict, namedtuple
from contextlib import ExitStack, nullcontext, redirect_stdout, suppress
from pathlib import Path

from harness import Broker, Simulator, run, wait_until
from harness.service import Service

from far_end import FarEnd, poll_number

Received = namedtuple("Received", "time device payload")
Tally = namedtuple("Tally", "good wrong lost")


class Subscriber(Service):
    """mosquitto_sub at QoS 0, writing to a file that is read afterwards, so as to take little of the machine."""

    def __init__(self, folder, broker, topic):
        super().__init__(folder)
        self._address = ["-h", "127.0.0.1", "-p", broker.port]
        self._topic = topic
        self._wall_ahead = time.time() - time.monotonic()
        self._counted_bytes = self._count = 0

    def start(self):
        run("mosquitto_pub", *self._address, "-t", "ready", "-m", "yes", "-r", "-q", 1)
        self.process = self._launch(
            ["mosquitto_sub", *self._address, "-t", self._topic, "-t", "ready", "-F", "%U %t %p"])
        self._counted_bytes = len(self.wait_log("ready yes")) + 1
        return self

    def close(self):
        if self.running:
            self.kill()
        # Closing reads the whole log.
        self.discard()
        super().close()

    def discard(self):
        os.truncate(self.process.log_path, 0)

    @property
    def count(self):
        with self.process.log_path.open("rb") as log:
            log.seek(self._counted_bytes)
            while fresh := log.read(1 << 20):
                self._counted_bytes += len(fresh)
                self._count += fresh.count(b"\n")
        return self._count

    def received(self):
        with self.process.log_path.open() as log:
            next(log)
            for line in log:
                if line.endswith("\n"):
                    stamp, topic, payload = line.split(" ", 2)
                    yield Received(float(stamp) - self._wall_ahead, topic.split("/")[2], json.loads(payload))


def tally(gateway, received):
    """Counts polls that arrived, readings that no poll gave, and polls that are missing between two that arrived."""
    wrong = 0
    arrived = defaultdict(set)
    for message in received:
        values = gateway.values(message.payload)
        if values is None:
            continue
        number = None if None in values else poll_number(message.device, values)
        if number is None:
            wrong += 1
        else:
            arrived[message.device].add(number)
    good = sum(map(len, arrived.values()))
    return Tally(good, wrong, sum(max(numbers) - min(numbers) + 1 for numbers in arrived.values()) - good)


class Rig(ExitStack):
    def __enter__(self):
        super().__enter__()
        # Not /tmp, which is often memory: the outbox is to be on a disk.
        self.folder = Path(self.enter_context(
            tempfile.TemporaryDirectory(prefix="penstock-bench-", dir=os.environ.get("TMPDIR", "/var/tmp"))))
        self._parts = 0
        self.broker = self.add(Broker).start()
        return self

    def __exit__(self, kind, *details):
        # The harness prints each log as it closes, which is of use only after a failure.
        logs = io.StringIO()
        # Ctrl-C reaches the children too, and the harness would take their ending for a crash.
        with redirect_stdout(logs), suppress(AssertionError) if kind is KeyboardInterrupt else nullcontext():
            super().__exit__(kind, *details)
        if kind is not None and issubclass(kind, Exception):
            print(logs.getvalue())

    def add(self, kind, *arguments):
        self._parts += 1
        service = kind(self.folder / f"{kind.__name__.lower()}{self._parts}", *arguments)
        self.callback(service.close)
        return service

    def far_end(self, lines, meters, paced):
        return self.add(FarEnd, lines, meters, paced).start()

    def simulator(self, *arguments):
        return self.add(Simulator, arguments).start()

    def subscriber(self, topic):
        return self.add(Subscriber, self.broker, topic).start()

    def gateway(self, contender):
        return self.add(contender, self.broker)


def wait_for_messages(subscriber, count):
    wait_until(lambda: subscriber.count >= count, f"{count} messages")


def wait_while_growing(count, goal, patience):
    """Until the count reaches the goal, or stalls for so many seconds."""
    latest, grew_at = count(), time.monotonic()
    while latest < goal and time.monotonic() - grew_at < patience:
        time.sleep(0.5)
        if (now := count()) > latest:
            latest, grew_at = now, time.monotonic()
    return latest
