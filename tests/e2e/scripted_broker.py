"""Stands before Mosquitto, and misbehaves in the ways that Mosquitto cannot be made to."""

import socket
import threading
from contextlib import suppress

from harness import free_port

PUBLISH, PUBACK, SUBSCRIBE = 3, 4, 8
HANG_UP, SWALLOW, REFUSE = "hang up", "swallow", "refuse"
QUOTA_EXCEEDED = 0x97


def _packets(connection):
    """Gives each packet whole, and its body."""
    with connection.makefile("rb") as stream:
        while head := stream.read(2):
            while head[-1] & 0x80 and len(head) in range(2, 5) and (more := stream.read(1)):
                head += more
            body = stream.read(sum((byte & 0x7F) << 7 * place for place, byte in enumerate(head[1:])))
            yield head + body, body


def _topic_of(body):
    return body[2:2 + int.from_bytes(body[:2])].decode()


class ScriptedBroker:
    """`on_publish(topic, packet)` and `on_subscribe(body)` give one of the misdeeds above, or None."""

    def __init__(self, broker):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.on_publish = lambda topic, packet: None
        self.on_subscribe = lambda body: None
        self.retained_only_to_exact_filters = False
        self.connections = 0
        self._broker_port = broker.port
        self._listener = socket.create_server(("127.0.0.1", self.port))
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                self.connections += 1
                try:
                    session = _Session(self, client, socket.create_connection(("127.0.0.1", self._broker_port)))
                except ConnectionRefusedError:
                    client.close()
                    continue
                for direction in (session.upward, session.downward):
                    threading.Thread(target=session.run, args=[direction], daemon=True).start()


class _Session:
    def __init__(self, script, client, broker):
        self.script, self.client, self.broker = script, client, broker
        self.subscriptions = []
        self.sending = threading.Lock()
        for end in (client, broker):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def run(self, direction):
        with suppress(OSError):
            direction()
        for end in (self.client, self.broker):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    def answer(self, packet):
        with self.sending:
            self.client.sendall(packet)

    def upward(self):
        for packet, body in _packets(self.client):
            misdeed = None
            if packet[0] >> 4 == PUBLISH:
                misdeed = self.script.on_publish(_topic_of(body), packet)
            elif packet[0] >> 4 == SUBSCRIBE:
                self.subscriptions.append(body)
                misdeed = self.script.on_subscribe(body)
            if misdeed == HANG_UP:
                return
            if misdeed == REFUSE:
                packet_id = body[2 + len(_topic_of(body).encode()):][:2]
                self.answer(bytes([PUBACK << 4, 3, *packet_id, QUOTA_EXCEEDED]))
            if misdeed is None:
                self.broker.sendall(packet)

    def downward(self):
        for packet, body in _packets(self.broker):
            if self.script.retained_only_to_exact_filters and packet[0] >> 4 == PUBLISH and packet[0] & 1:
                topic = _topic_of(body).encode()
                if not any(subscription[:-1].endswith(topic) for subscription in self.subscriptions):
                    self.broker.sendall(bytes([PUBACK << 4, 2, *body[2 + len(topic):][:2]]))
                    continue
            self.answer(packet)
