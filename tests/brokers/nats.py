"""NATS with JetStream and MQTT, set up as in docs/broker-recipes.md."""

import json
import re
import signal
from contextlib import ExitStack, closing, contextmanager

from harness import free_port, wait_until
from harness.service import Service

from logins import OPERATOR, password


class Nats(Service):
    hangs_up_on_denial = False

    def __init__(self, folder, gateway_ids, cluster=None):
        super().__init__(folder)
        self.port, websocket_port = free_port(), free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.websocket_url = f"ws://127.0.0.1:{websocket_port}/mqtt"
        self._denied = {gateway_id: [] for gateway_id in gateway_ids}
        self._settings = {
            "server_name": folder.name,
            "listen": f"127.0.0.1:{free_port()}",
            "jetstream": {"store_dir": str(folder)},
            "mqtt": {"listen": f"127.0.0.1:{self.port}"},
            "websocket": {"listen": f"127.0.0.1:{websocket_port}", "no_tls": True},
            **({"cluster": cluster} if cluster else {}),
        }

    def _configure(self):
        users = [{"user": OPERATOR, "password": password(OPERATOR)}]
        for user, denied in self._denied.items():
            own = f"penstock.{user}.>"
            users.append({"user": user, "password": password(user), "permissions": {
                "publish": {"allow": [own], "deny": denied}, "subscribe": {"allow": [own, "$MQTT.sub.>"]}}})
        config = self.folder / "nats.conf"
        config.write_text(json.dumps({**self._settings, "authorization": {"users": users}}, indent=2))
        return config

    def start(self):
        self.process = self._launch(["nats-server", "--config", self._configure()])
        self._cleanup.callback(lambda process=self.process: process.running and self.stop())
        self.wait_log("Server is ready")
        return self

    def stop(self):
        # As Debian's unit does. After SIGTERM its exit status is 1.
        self.signal(signal.SIGINT)
        assert self.wait_exit() == 0, self.log[-4000:]

    @property
    def version(self):
        return "NATS " + re.search(r"Version: +(\S+)", self.log)[1]

    def leads_the_store(self):
        return "new stream leader for '$G > $MQTT_msgs'" in self.log

    def deny(self, gateway_id, topic):
        self._reload(gateway_id, [f"penstock.{gateway_id}.{topic.replace('/', '.')}"])

    def allow_all(self, gateway_id):
        self._reload(gateway_id, [])

    def _reload(self, gateway_id, denied):
        self._denied[gateway_id] = denied
        self._configure()
        reloaded = "Reloaded server configuration"
        before = self.log.count(reloaded)
        self.signal(signal.SIGHUP)
        self.wait_log(reloaded, before + 1)


@contextmanager
def nats(folder, gateway_ids, size=1):
    """Gives the running nodes."""
    with ExitStack() as stack:
        addresses = [f"127.0.0.1:{free_port()}" for _ in range(size)]
        nodes = []
        for number, address in enumerate(addresses, start=1):
            cluster = {"name": "fleet", "listen": address, "routes": [f"nats://{other}" for other in addresses]}
            node = Nats(folder / f"nats{number}", gateway_ids, cluster if size > 1 else None)
            nodes.append(stack.enter_context(closing(node)).start())
        if size > 1:
            wait_until(lambda: any("new JetStream cluster metadata leader" in node.log for node in nodes), "a leader")
        yield nodes
