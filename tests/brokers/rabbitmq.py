"""RabbitMQ with its MQTT plugins, set up as in docs/broker-recipes.md."""

import json
import re
import secrets
import socket
from contextlib import ExitStack, closing, contextmanager

from harness import free_port, run, wait_until
from harness.service import Service

from logins import OPERATOR, password

# The wrappers in /usr/sbin change to the system's own user and folders.
PROGRAMS = "/usr/lib/rabbitmq/bin"
BOOT_LIMIT = 240
OWN_TOPICS = r"^penstock\.{username}\."
# A gateway's queue of commands is never a quorum queue. Unmirrored, it keeps the gateway out while its node is down.
MIRRORED_COMMANDS = {"name": "penstock", "vhost": "/", "pattern": "^mqtt-subscription-penstock-", "apply-to": "queues",
                     "priority": 0, "definition": {"ha-mode": "all"}}


def _is_4():
    """Debian 13's. It has no mirrored queues, and another key for how long a session lasts."""
    return run("dpkg-query", "-W", "-f", "${Version}", "rabbitmq-server").stdout.startswith("4.")


def _definitions(gateway_ids, clustered):
    topics = {OPERATOR: ".*", **dict.fromkeys(gateway_ids, OWN_TOPICS)}
    resources = r"^(amq\.topic|mqtt-subscription-.*)$"
    return {
        "vhosts": [{"name": "/"}],
        "policies": [MIRRORED_COMMANDS] if clustered and not _is_4() else [],
        "users": [{"name": user, "password": password(user), "tags": ""} for user in topics],
        "permissions": [{"user": user, "vhost": "/", "configure": "^mqtt-subscription-", "write": resources,
                         "read": resources} for user in topics],
        "topic_permissions": [{"user": user, "vhost": "/", "exchange": "amq.topic", "write": allowed, "read": allowed}
                              for user, allowed in topics.items()],
    }


def _listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Epmd(Service):
    """Erlang's name server. Left to itself, Erlang would start one that outlives us."""

    def start(self):
        self.port = free_port()
        self.process = self._launch(["epmd", "-address", "127.0.0.1", "-port", self.port])
        # It has no clean exit.
        self._cleanup.callback(self.kill)
        wait_until(lambda: _listening(self.port), "epmd")
        return self


class RabbitMq(Service):
    hangs_up_on_denial = True

    def __init__(self, folder, epmd, cookie, config_lines):
        super().__init__(folder)
        self.name = f"{folder.name}@localhost"
        self.port, websocket_port, control_port = free_port(), free_port(), free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.websocket_url = f"ws://127.0.0.1:{websocket_port}/ws"
        (folder / ".erlang.cookie").touch(0o600)
        (folder / ".erlang.cookie").write_text(cookie)
        (folder / "enabled_plugins").write_text("[rabbitmq_mqtt,rabbitmq_web_mqtt].\n")
        (folder / "rabbitmq.conf").write_text("\n".join([
            "listeners.tcp = none",
            f"mqtt.listeners.tcp.1 = 127.0.0.1:{self.port}",
            "mqtt.allow_anonymous = false",
            "mqtt.max_session_expiry_interval_seconds = infinity" if _is_4() else "mqtt.subscription_ttl = undefined",
            "web_mqtt.tcp.ip = 127.0.0.1",
            f"web_mqtt.tcp.port = {websocket_port}",
            *config_lines, ""]))
        self._env = {name: str(value) for name, value in {
            "HOME": folder,
            "ERL_CRASH_DUMP": folder / "erl_crash.dump",
            "ERL_EPMD_ADDRESS": "127.0.0.1",
            "ERL_EPMD_PORT": epmd.port,
            # These also reach rabbitmqctl, and the short-lived nodes that the server starts as it boots.
            "ERL_FLAGS": "-start_epmd false -kernel inet_dist_use_interface {127,0,0,1}",
            "RABBITMQ_NODENAME": self.name,
            "RABBITMQ_DIST_PORT": free_port(),
            "RABBITMQ_CTL_DIST_PORT_MIN": control_port,
            "RABBITMQ_CTL_DIST_PORT_MAX": control_port,
            "RABBITMQ_CONF_ENV_FILE": folder / "none.conf",
            "RABBITMQ_ADVANCED_CONFIG_FILE": folder / "none.config",
            "RABBITMQ_CONFIG_FILE": folder / "rabbitmq.conf",
            "RABBITMQ_ENABLED_PLUGINS_FILE": folder / "enabled_plugins",
            "RABBITMQ_MNESIA_BASE": folder / "data",
            "RABBITMQ_LOG_BASE": folder,
            "RABBITMQ_LOGS": "-",
            "RABBITMQ_SCHEDULER_BIND_TYPE": "u",
            # With this the start script becomes the server, so that SIGKILL hits the server and not a shell.
            "RABBITMQ_ALLOW_INPUT": "true",
            "RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS": "-noinput +B i",
        }.items()}

    def start(self):
        self.process = self._launch([f"{PROGRAMS}/rabbitmq-server"], self._env)
        self.wait_log("Server startup complete", timeout=BOOT_LIMIT)
        wait_until(lambda: _listening(self.port), "the MQTT listener")
        return self

    @property
    def version(self):
        return re.search(r"Starting (RabbitMQ \S+)", self.log)[1]

    def control(self, *words):
        done = run(f"{PROGRAMS}/rabbitmqctl", "--quiet", *words, env=self._env)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def leads_the_store(self):
        """Whether it leads the queue of the only subscriber so far, which must have three copies."""
        (queue,) = json.loads(self.control("list_queues", "leader", "online", "--formatter", "json"))
        assert len(queue["online"]) == 3, queue
        return queue["leader"] == self.name

    def deny(self, gateway_id, topic):
        self._may_write(gateway_id, OWN_TOPICS + "(?!" + topic.replace("/", r"\.") + "$)")

    def allow_all(self, gateway_id):
        self._may_write(gateway_id, OWN_TOPICS)

    def _may_write(self, gateway_id, pattern):
        self.control("set_topic_permissions", gateway_id, "amq.topic", pattern, OWN_TOPICS)


@contextmanager
def rabbitmq(folder, gateway_ids, size=1):
    """Gives the running nodes."""
    with ExitStack() as stack:
        epmd = stack.enter_context(closing(Epmd(folder / "epmd"))).start()
        names = [f"rabbit{number}" for number in range(1, size + 1)]
        lines = []
        if size > 1:
            lines += ["cluster_formation.peer_discovery_backend = classic_config"]
            lines += [f"cluster_formation.classic_config.nodes.{name} = {name}@localhost" for name in names]
            lines += ["mqtt.durable_queue_type = quorum"]
        definitions = folder / "definitions.json"
        definitions.write_text(json.dumps(_definitions(gateway_ids, size > 1)))
        lines += [f"load_definitions = {definitions}"]
        cookie = secrets.token_hex(16)
        yield [stack.enter_context(closing(RabbitMq(folder / name, epmd, cookie, lines))).start() for name in names]
