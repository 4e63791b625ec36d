"""Stands before a broker, and records the edge node's packets. The gateway's other connection only passes through."""

import socket
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

from harness import free_port

CONNECT, PUBLISH, SUBSCRIBE, DISCONNECT = 1, 3, 8, 14


class _Body:
    def __init__(self, data):
        self.rest = data

    def take(self, count):
        taken, self.rest = self.rest[:count], self.rest[count:]
        return taken

    def sized(self):
        return self.take(int.from_bytes(self.take(2)))

    def properties(self, version):
        return self.take(self.take(1)[0]) if version == 5 else b""


def _packets(connection):
    with connection.makefile("rb") as stream:
        while len(head := stream.read(2)) == 2:
            while head[-1] & 0x80 and (more := stream.read(1)):
                head += more
            size = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(head[1:]))
            if len(body := stream.read(size)) == size:
                yield head, body


@dataclass(eq=False)
class Publication:
    codec: object
    topic: str
    payload: bytes
    qos: int = 0
    retain: bool = False
    seen_ms: float = field(default_factory=lambda: time.time() * 1000)

    @property
    def kind(self):
        return self.topic.split("/")[2]

    @property
    def device(self):
        return "".join(self.topic.split("/")[4:])

    @cached_property
    def fields(self):
        """As they lay on the wire."""
        return self.codec.decode(self.payload)["fields"]

    @cached_property
    def metrics(self):
        return self.codec.decode(self.payload)["decoded"].get("metrics", [])

    @cached_property
    def live(self):
        return {metric["name"]: metric for metric in self.metrics if not metric.get("isHistorical")}

    def value(self, name):
        return self.live[name]["value"]


@dataclass(eq=False)
class Visit:
    """One connection of the edge node."""

    version: int
    client_id: str
    is_clean: bool
    properties: bytes
    will: Publication | None
    ends: tuple
    # Each filter's QoS, and how many publications came before it.
    subscriptions: dict = field(default_factory=dict)
    publications: list = field(default_factory=list)
    disconnect: bytes | None = None
    is_silent: bool = False
    is_over: bool = False

    def hang_up(self):
        for end in self.ends:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)


class Tap:
    def __init__(self, broker, codec):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.visits = []
        self.turns_node_away = False
        self.turns_json_away = False
        self.swallowed = 0
        self._broker_port = broker.port
        self._codec = codec
        self._listener = socket.create_server(("127.0.0.1", self.port))
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    @property
    def publications(self):
        return [publication for visit in self.visits[:] for publication in visit.publications[:]]

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._serve, args=[self._listener.accept()[0]], daemon=True).start()

    def _serve(self, client):
        with client, suppress(OSError), socket.create_connection(("127.0.0.1", self._broker_port)) as broker:
            for end in (client, broker):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            visit = None
            try:
                for head, body in _packets(client):
                    if head[0] >> 4 == CONNECT:
                        visit = self._read_connect(_Body(body), (client, broker))
                        is_node = visit.client_id.endswith("sparkplug")
                        if is_node:
                            self.visits.append(visit)
                        if self.turns_node_away if is_node else self.turns_json_away:
                            return
                        threading.Thread(target=self._carry_down, args=[visit], daemon=True).start()
                    elif visit.is_silent:
                        self.swallowed += head[0] >> 4 == PUBLISH
                        continue
                    self._record(visit, head[0], _Body(body))
                    broker.sendall(head + body)
            finally:
                if visit:
                    visit.is_over = True
                    with suppress(OSError):
                        broker.shutdown(socket.SHUT_WR)

    @staticmethod
    def _carry_down(visit):
        client, broker = visit.ends
        with suppress(OSError):
            while data := broker.recv(65536):
                if not visit.is_silent:
                    client.sendall(data)
            if not visit.is_silent:
                client.shutdown(socket.SHUT_WR)

    def _read_connect(self, body, ends):
        body.sized()
        version, flags, _, _ = body.take(4)
        properties, client_id, will = body.properties(version), body.sized().decode(), None
        if flags & 0x04:
            body.properties(version)
            will = Publication(self._codec, body.sized().decode(), body.sized(), flags >> 3 & 3, bool(flags & 0x20))
        return Visit(version, client_id, bool(flags & 0x02), properties, will, ends)

    def _record(self, visit, first_byte, body):
        if first_byte >> 4 == PUBLISH:
            topic, qos = body.sized().decode(), first_byte >> 1 & 3
            body.take(2 if qos else 0)
            body.properties(visit.version)
            visit.publications.append(Publication(self._codec, topic, body.rest, qos, bool(first_byte & 1)))
        elif first_byte >> 4 == SUBSCRIBE:
            body.take(2)
            body.properties(visit.version)
            topic = body.sized().decode()
            visit.subscriptions[topic] = (body.take(1)[0] & 3, len(visit.publications))
        elif first_byte >> 4 == DISCONNECT:
            visit.disconnect = body.rest
