"""A client that records what the broker sends, and plays the operator."""

import json
import threading
import time
import uuid
from dataclasses import dataclass
from functools import cached_property
from socket import IPPROTO_TCP, TCP_NODELAY

import paho.mqtt.client as paho

from .paho_client import paho_client
from .process import LIMIT, wait_until

FINAL = {"done", "rejected", "failed", "aborted", "unknown"}


def _reject_constant(name):
    raise ValueError(f"{name} is not JSON")


def _has_fields(payload, fields):
    return all(isinstance(payload, dict) and key in payload and payload[key] == value for key, value in fields.items())


@dataclass
class Message:
    topic: str
    payload: bytes
    retain: bool
    qos: int
    time: float

    @cached_property
    def json(self):
        """None for an empty payload, which clears a retained topic."""
        return json.loads(self.payload, parse_constant=_reject_constant) if self.payload else None


class Mqtt:
    def __init__(self, port, gateway_id="gw", prefix="penstock", username=None, password=None, tls=None):
        self.base = f"{prefix}/{gateway_id}/"
        self._port, self._login, self._tls = port, (username, password), tls
        self._messages = []
        self._mark = 0
        self._arrival = threading.Condition()
        self._subscribed = threading.Event()
        self._answered = threading.Event()

        # A lasting session, so that a broker with persistence keeps what comes before this client is back.
        self._client = self._new_client(clean_session=False)
        self._client.on_connect = lambda client, *_: client.subscribe("#", qos=1)
        self._client.on_subscribe = lambda *_: self._subscribed.set()
        self._client.on_unsubscribe = lambda *_: self._answered.set()
        self._client.on_disconnect = lambda *_: self._subscribed.clear()
        self._client.on_socket_open = lambda _client, _userdata, link: link.setsockopt(IPPROTO_TCP, TCP_NODELAY, 1)
        self._client.on_message = self._record
        self._client.reconnect_delay_set(0.02, 0.1)
        self._client.connect("127.0.0.1", port)
        self._client.loop_start()
        self.wait_connected()

    def _new_client(self, clean_session):
        client = paho_client(f"test-{uuid.uuid4().hex[:16]}", clean_session=clean_session)
        if self._login[0]:
            client.username_pw_set(*self._login)
        if self._tls is not None:
            client.tls_set(**self._tls)
        return client

    def _wrap(self, message):
        topic = message.topic[len(self.base):] if message.topic.startswith(self.base) else "/" + message.topic
        return Message(topic, message.payload, bool(message.retain), message.qos, time.monotonic())

    def _record(self, client, userdata, message):
        with self._arrival:
            self._messages.append(self._wrap(message))
            self._arrival.notify_all()

    def _absolute(self, topic):
        return topic[1:] if topic.startswith("/") else self.base + topic

    def _matches(self, topic, message):
        if "+" not in topic and "#" not in topic:
            return self._absolute(topic) == self._absolute(message.topic)
        return paho.topic_matches_sub(self._absolute(topic), self._absolute(message.topic))

    def wait_connected(self):
        """Takes a round trip, so that a connection that has just died does not count."""
        def answered():
            if not self._subscribed.wait(0.1):
                return False
            self._answered.clear()
            self._client.unsubscribe("nothing")
            return self._answered.wait(0.5) and self._subscribed.is_set()

        wait_until(answered, "the broker to accept the test's client")

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()

    def mark(self):
        """Makes wait() and wait_count() pass over what has come so far."""
        self._mark = len(self._messages)

    def messages(self, topic="#"):
        return [message for message in self._messages[:] if self._matches(topic, message)]

    def payloads(self, topic):
        return [message.json for message in self.messages(topic)]

    def _collect(self, topic, start, count, condition, fields, timeout):
        __tracebackhide__ = True
        deadline = time.monotonic() + timeout
        found = []
        while True:
            fresh = self._messages[start:]
            start += len(fresh)
            for payload in (message.json for message in fresh if self._matches(topic, message)):
                if _has_fields(payload, fields) and (condition is None or condition(payload)):
                    found.append(payload)
                    if len(found) == count:
                        return found
            if time.monotonic() > deadline:
                latest = "\n".join(f"{m.topic} {m.payload[:600]}" for m in self.messages(topic)[-5:])
                raise AssertionError(f"waited {timeout} s for {count} on {topic} {fields or ''}; the latest:\n{latest}")
            with self._arrival:
                self._arrival.wait_for(lambda: len(self._messages) > start, 0.5)

    def wait(self, topic, condition=None, timeout=LIMIT, **fields):
        __tracebackhide__ = True
        return self._collect(topic, self._mark, 1, condition, fields, timeout)[0]

    def wait_next(self, topic, condition=None, timeout=LIMIT, **fields):
        __tracebackhide__ = True
        return self._collect(topic, len(self._messages), 1, condition, fields, timeout)[0]

    def wait_count(self, topic, count, condition=None, timeout=LIMIT, **fields):
        __tracebackhide__ = True
        return self._collect(topic, self._mark, count, condition, fields, timeout)

    def wait_reading(self, device, timeout=LIMIT, **points):
        __tracebackhide__ = True

        def fits(reading):
            values = reading["values"] if reading else {}
            return all(name in values and values[name]["quality" if isinstance(wanted, str) else "value"] == wanted
                       for name, wanted in points.items())

        return self.wait_next(f"{device}/reading", fits, timeout)

    def retained(self, topic="#"):
        # At QoS 0 the broker sends all that is retained before it answers the next request.
        found, done = [], []
        client = self._new_client(clean_session=True)
        client.on_connect = lambda *_: client.subscribe(self._absolute(topic), qos=0)
        client.on_subscribe = lambda *_: client.unsubscribe(self._absolute(topic))
        client.on_unsubscribe = lambda *_: done.append(True)
        client.on_message = lambda _client, _userdata, message: found.append(self._wrap(message))
        client.connect("127.0.0.1", self._port)
        deadline = time.monotonic() + LIMIT
        while not done:
            connected = client.loop(0.1) == paho.MQTT_ERR_SUCCESS
            assert connected and time.monotonic() < deadline, "the broker did not answer"
        client.disconnect()
        return {message.topic: message.json for message in found if message.retain}

    def publish(self, topic, payload, retain=False):
        """Returns once the broker has it."""
        self.wait_connected()
        if not isinstance(payload, (str, bytes)):
            payload = json.dumps(payload)
        sent = self._client.publish(self._absolute(topic), payload, qos=1, retain=retain)
        wait_until(sent.is_published, f"the broker to take a message on {topic}")

    def command(self, device, action, **fields):
        payload = {"id": uuid.uuid4().hex[:12], "action": action, **fields}
        command = Command(self, f"{device}/result", payload["id"], len(self._messages))
        self.publish(f"{device}/command", payload)
        return command


@dataclass
class Command:
    """Follows the results that came after it was sent."""

    mqtt: Mqtt
    topic: str
    id: str
    start: int

    @property
    def results(self):
        later = self.mqtt._messages[self.start:]
        return [message.json for message in later if message.topic == self.topic and message.json["id"] == self.id]

    def final(self, timeout=LIMIT):
        __tracebackhide__ = True
        return self._nth(1, lambda result: result["status"] in FINAL, timeout)

    def wait(self, status, nth=1, timeout=LIMIT, **fields):
        """Gives the nth result of this status, and fails at once if the command ends without it."""
        __tracebackhide__ = True

        def fits(result):
            wanted = _has_fields(result, {"status": status, **fields})
            assert wanted or result["status"] not in FINAL, f"it ended before {status} number {nth}: {self.results}"
            return wanted

        return self._nth(nth, fits, timeout)

    def _nth(self, nth, condition, timeout):
        __tracebackhide__ = True
        return self.mqtt._collect(self.topic, self.start, nth, condition, {"id": self.id}, timeout)[-1]
