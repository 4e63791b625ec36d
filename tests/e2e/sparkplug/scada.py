"""A host application: it sees what the tap has recorded, and publishes commands and its STATE."""

import itertools
import json
import time

from harness import wait_until
from tck_rules import REBIRTH

GROUP = "Waterworks"
RESULT = "Command/Result"


def quality(metric):
    return metric["properties"]["Quality"]["value"]


def properties(metric):
    return {key: entry["value"] for key, entry in metric["properties"].items()}


class Scada:
    def __init__(self, tap, mqtt, codec):
        self.tap, self.mqtt, self.codec = tap, mqtt, codec
        self._mark = 0
        self._stamps = itertools.count(int(time.time() * 1000))

    def map(self, ports, mqtt=None, **sparkplug):
        return {"mqtt": {"url": self.tap.url, **(mqtt or {})}, "sparkplug": {"group": GROUP, **sparkplug},
                "ports": ports}

    def mark(self):
        """Makes the others pass over what has come so far."""
        self._mark = len(self.tap.publications)

    def seen(self, kind=None, device=None):
        return [message for message in self.tap.publications[self._mark:]
                if kind in (None, message.kind) and device in (None, message.device)]

    def wait(self, kind, device="", condition=lambda message: True):
        __tracebackhide__ = True
        return wait_until(lambda: next(filter(condition, self.seen(kind, device)), None), f"{kind} {device}")

    def metrics(self, device, name):
        return [metric for message in self.seen(device=device) for metric in message.metrics if metric["name"] == name]

    def wait_value(self, device, name, value, historical=False):
        """In a birth or in data. `value` may be a condition."""
        __tracebackhide__ = True

        def fits(metric):
            return metric.get("isHistorical", False) == historical and (
                value(metric["value"]) if callable(value) else metric["value"] == value)

        return wait_until(lambda: next(filter(fits, self.metrics(device, name)), None), f"{device} {name} = {value}")

    def publish(self, device, payload, retain=False):
        topic = f"/spBv1.0/{GROUP}/DCMD/gw/{device}" if device else f"/spBv1.0/{GROUP}/NCMD/gw"
        self.mqtt.publish(topic, payload if isinstance(payload, bytes) else self.codec.encode(payload), retain)

    def command(self, name, value, type="Double", **more):
        return {"timestamp": next(self._stamps), "metrics": [{"name": name, "type": type, "value": value, **more}]}

    def answer_to(self, device, payload):
        __tracebackhide__ = True
        # A birth repeats the latest result.
        earlier = {"", *(message.value(RESULT) for message in self.tap.publications if RESULT in message.live)}

        def answer():
            return next((message.value(RESULT) for message in self.seen(device=device) if RESULT in message.live and (
                message.kind.endswith("DATA") or message.value(RESULT) not in earlier)), None)

        self.mark()
        self.publish(device, payload)
        return json.loads(wait_until(answer, "a result"))

    def write(self, device, *arguments, **more):
        return self.answer_to(device, self.command(*arguments, **more))

    def ask_rebirth(self):
        self.publish("", self.command(REBIRTH, True, "Boolean"))

    def state(self, online, timestamp, host="scada1"):
        self.mqtt.publish(f"/spBv1.0/STATE/{host}", {"online": online, "timestamp": timestamp}, retain=True)
