"""Mosquitto on loopback."""

import os
import shutil

from .process import free_port
from .service import Service

PERSISTENT = ("persistence true",)


class Broker(Service):
    def __init__(self, folder, config_lines=()):
        super().__init__(folder)
        self.port = free_port()
        self.config_lines = list(config_lines)

    def _has(self, option):
        return any(line.split()[:1] == [option] for line in self.config_lines)

    @property
    def url(self):
        return f"{'mqtts' if self._has('certfile') else 'mqtt'}://127.0.0.1:{self.port}"

    def start(self):
        assert not self.running, "the broker is running already"
        lines = ["set_tcp_nodelay true", "log_dest stderr", f"persistence_location {self.folder}/"]
        if os.geteuid() == 0:
            # It would change to a user who cannot read the test's files.
            lines.append("user root")
        # With no limit on its queue, Mosquitto hangs up on a client after each refusal.
        defaults = {"allow_anonymous": "true", "max_queued_messages": "10000000"}
        lines += [f"{option} {value}" for option, value in defaults.items() if not self._has(option)]
        lines += [f"listener {self.port} 127.0.0.1", *self.config_lines]
        config = self.folder / "mosquitto.conf"
        config.write_text("\n".join(lines) + "\n")

        program = shutil.which("mosquitto", path=os.environ["PATH"] + ":/usr/sbin")
        assert program, "mosquitto is not installed"
        self.process = self._launch([program, "-c", config])
        self.wait_log(r"mosquitto version \S+ running")
        return self
