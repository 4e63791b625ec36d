"""The link between a gateway and its broker, which a test can cut, silence or slow down."""

import socket
import threading
import time
from contextlib import suppress
from dataclasses import dataclass

from harness import free_port


@dataclass(eq=False)
class _Passage:
    near: socket.socket
    far: socket.socket | None
    silent: bool = False

    def hang_up(self):
        for end in filter(None, (self.near, self.far)):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)


class Relay:
    def __init__(self, broker):
        self.port = free_port()
        self.url = broker.url.replace(str(broker.port), str(self.port))
        self.bytes_per_second = None
        self.bytes_up = 0
        self.connections = 0
        self._broker_port = broker.port
        self._silent = False
        self._passages = []
        self._listener = None
        self._lock = threading.Lock()
        self.mend()

    def cut(self):
        """Connections are closed, and new ones refused."""
        with self._lock:
            if self._listener:
                self._listener.shutdown(socket.SHUT_RDWR)
                self._listener.close()
                self._listener = None
            for passage in self._passages:
                passage.hang_up()

    close = cut

    def silence(self):
        """Bytes vanish with no reset, as when a modem loses its cell. These connections never recover."""
        with self._lock:
            self._silent = True
            for passage in self._passages:
                passage.silent = True

    def mend(self):
        """New connections work again."""
        with self._lock:
            self._silent = False
            for passage in self._passages:
                if passage.far is None:
                    passage.hang_up()
            if not self._listener:
                self._listener = socket.create_server(("127.0.0.1", self.port))
                threading.Thread(target=self._accept, args=[self._listener], daemon=True).start()

    def _accept(self, listener):
        while True:
            try:
                near, _ = listener.accept()
            except OSError:
                return
            with self._lock:
                self.connections += 1
                try:
                    far = None if self._silent else socket.create_connection(("127.0.0.1", self._broker_port))
                except OSError:
                    near.close()
                    continue
                passage = _Passage(near, far, self._silent)
                self._passages.append(passage)
                if self._listener is not listener:
                    passage.hang_up()
            for source, sink in [(near, far), (far, near)]:
                if source:
                    source.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._carry, args=[passage, source, sink], daemon=True).start()

    def _carry(self, passage, source, sink):
        upward = source is passage.near
        with source, suppress(OSError):
            while data := source.recv(256 if self.bytes_per_second else 65536):
                if upward:
                    self.bytes_up += len(data)
                    if rate := self.bytes_per_second:
                        time.sleep(len(data) / rate)
                if not passage.silent:
                    sink.sendall(data)
        if not passage.silent:
            passage.hang_up()
