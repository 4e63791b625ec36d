"""A subscriber with a lasting session, which accounts for every reading."""

import itertools
import json
import threading
import time
from collections import Counter, defaultdict
from dataclasses import dataclass

import paho.mqtt.client as paho
from harness import wait_until
from harness.paho_client import paho_client
from harness.process import LIMIT

from logins import OPERATOR, password


@dataclass
class Account:
    made: int
    received: int
    late: int
    duplicates: int
    # Each as (gateway, run, seq).
    missing: list
    # The (gateway, run) whose last reading never came. What these made is not known.
    unfinished: list

    @property
    def complete(self):
        return not self.missing and not self.unfinished

    def __str__(self):
        return (f"made {self.made}, received {self.received} ({self.late} on history), duplicates {self.duplicates}, "
                f"missing {len(self.missing)}" + (f", runs with no end {self.unfinished}" if self.unfinished else ""))


class Historian:
    """For gateways with one device each. It goes round `ports` as they do."""

    def __init__(self, name, ports, gateway_id="+"):
        self._lock = threading.Lock()
        self._copies = defaultdict(Counter)
        self._ends = {}
        self._late = 0
        self._closing = threading.Event()
        subscribed = threading.Event()
        self._client = paho_client(name, clean_session=False)
        self._client.username_pw_set(OPERATOR, password(OPERATOR))
        self._client.on_connect = lambda client, *_: client.subscribe(f"penstock/{gateway_id}/+/reading/#", qos=1)
        self._client.on_subscribe = lambda _client, _userdata, _id, granted: granted == (1,) and subscribed.set()
        self._client.on_message = self._record
        self._thread = threading.Thread(target=self._listen, args=[ports], daemon=True)
        self._thread.start()
        wait_until(subscribed.is_set, "the historian's subscription")

    def _listen(self, ports):
        for port in itertools.cycle(ports):
            try:
                self._client.connect("127.0.0.1", port, keepalive=10)
                while not self._closing.is_set() and self._client.loop(0.1) == paho.MQTT_ERR_SUCCESS:
                    pass
            except OSError:
                pass
            if self._closing.wait(0.2):
                return

    def close(self):
        self._closing.set()
        self._thread.join()
        self._client.disconnect()

    def _record(self, _client, _userdata, message):
        # A retained copy must not stand in for a message that never came.
        if message.retain:
            return
        reading = json.loads(message.payload)
        run = message.topic.split("/")[1], reading["run"]
        with self._lock:
            self._copies[run][reading["seq"]] += 1
            self._late += message.topic.endswith("/history")
            if all(point["quality"] == "bad" for point in reading["values"].values()):
                self._ends[run] = max(reading["seq"], self._ends.get(run, 0))

    def newest(self, gateway_id, run=1):
        with self._lock:
            return max(self._copies[gateway_id, run], default=0)

    def wait_more(self, gateway_ids, count, run=1, timeout=LIMIT):
        for gateway_id, goal in {name: self.newest(name, run) + count for name in gateway_ids}.items():
            wait_until(lambda: self.newest(gateway_id, run) >= goal, f"reading {goal} of {gateway_id}", timeout)

    def _account(self, runs):
        with self._lock:
            copies = {run: seqs for run, seqs in self._copies.items() if seqs}
            assert copies.keys() <= set(runs), f"runs that nobody started: {copies.keys() - set(runs)}"
            made = {run: max(self._copies[run], default=0) for run in runs}
            received = sum(seqs.total() for seqs in copies.values())
            return Account(
                made=sum(made.values()), received=received, late=self._late,
                duplicates=received - sum(map(len, copies.values())),
                missing=[(*run, seq) for run in runs for seq in range(1, made[run]) if seq not in self._copies[run]],
                unfinished=[run for run in runs if self._ends.get(run) != made[run]])

    def account(self, runs):
        """Waits for every reading of each (gateway, run), and gives the account as it stands if they do not come.

        Each run must have ended with its meter off. That gives one last, bad reading, whose seq is the number made, so
        that a lost tail shows as well as a gap.
        """
        deadline = time.monotonic() + LIMIT
        while not (account := self._account(runs)).complete and time.monotonic() < deadline:
            time.sleep(0.2)
        return account
