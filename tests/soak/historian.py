"""The one MQTT client of the soak: it keeps what the gateway publishes, and sends the commands."""

import json
import time
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import count

from harness import wait_until
from harness.mqtt import FINAL
from harness.paho_client import paho_client

BASE = "penstock/gw/"


@dataclass
class Command:
    device: str
    request: dict
    # Of the monotonic clock, as are the simulator's times.
    sent: float
    sent_wall: float
    # Each once: QoS 1 may deliver a result twice.
    results: list = field(default_factory=list)
    # Sent only to learn whether the gateway is listening, which it need not be.
    is_knock: bool = False
    # The register and value that a `set` is to write; those that a procedure must have written once it is done.
    write: tuple = None
    triggers: tuple = ()
    # What the gateway adds to the main point after it.
    correction: float = None

    @property
    def final(self):
        return next((result for result in self.results if result["status"] in FINAL), None)


class Historian:
    """Its session lasts, and the broker saves it at each stop, so a restart takes no message from it."""

    def __init__(self, port):
        self.commands = {}
        self.strangers = []
        # The payloads of each reading and alarm topic, live and late together.
        self.sequenced = defaultdict(list)
        self.late = 0
        self.sparkplug = []
        self.last_good = {}
        self._numbers = count(1)
        subscribed = []
        self._client = paho_client("historian", clean_session=False)
        self._client.on_connect = lambda client, *_: client.subscribe([(BASE + "#", 1), ("spBv1.0/#", 0)])
        self._client.on_subscribe = lambda *_: subscribed.append(True)
        self._client.on_message = self._record
        self._client.reconnect_delay_set(0.1, 0.2)
        self._client.connect("127.0.0.1", port)
        self._client.loop_start()
        wait_until(lambda: subscribed, "the subscription")

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()

    def _record(self, _client, _userdata, message):
        topic = message.topic.removeprefix(BASE)
        device, _, kind = topic.partition("/")
        # A retained copy, sent as this client subscribes again, must not stand in for a message that never came.
        if message.retain or not message.payload:
            return
        if message.topic.startswith("spBv1.0/"):
            self.sparkplug.append((message.topic, message.payload))
        elif kind == "result":
            result = json.loads(message.payload)
            command = self.commands.get(result["id"])
            if command is None or command.device != device:
                self.strangers.append((topic, result))
            elif result not in command.results:
                command.results.append(result)
        elif kind.startswith(("reading", "summary", "alarm/")):
            self.sequenced[topic.removesuffix("/history")].append(message.payload)
            self.late += topic.endswith("/history")
            if kind == "reading" and b'"bad"' not in message.payload:
                self.last_good[device] = time.monotonic()

    def send(self, device, action, **fields):
        request = {"id": f"c{next(self._numbers)}", "action": action, **fields}
        command = self.commands[request["id"]] = Command(device, request, time.monotonic(), time.time())
        self._client.publish(f"{BASE}{device}/command", json.dumps(request), qos=1)
        return command

    def knock(self, device):
        """Commands keep their order, so an answer shows that the gateway has received all that went before."""
        command = self.send(device, "get", name="alarm.high.limit")
        command.is_knock = True
        return command
