"""What the stages work with: the guest, the plant, and the gateway as an administrator sees it."""

import itertools
import json
import shlex
from dataclasses import dataclass
from typing import Any

from claims import eventually
from machine import ADAPTER_LINK, Machine, Result
from plant import Plant

MAP = "/etc/penstock/penstock.yaml"
PACKAGE = "./dist/penstock_*.deb"
RELEASED = "./dist/released/penstock.deb"
PLAIN_BROKER = "{url: 'mqtt://localhost'}"
TLS_BROKER = ("{url: 'mqtts://localhost', tls: {ca_file: /etc/mosquitto/certs/cert.pem, "
              "cert_file: /etc/mosquitto/certs/cert.pem, key_file: /etc/penstock/gateway.key}}")
METRICS = "metrics: {listen: '127.0.0.1:9485'}\n"
UART_PORT = """\
  - name: outlet
    path: /dev/ttyS1
    timeout: 2s
    devices:
      - {name: chlorine, model: gl-fcl1210, address: 1, commands: operate}
"""

_fresh_values = (round(4 + step / 100, 2) for step in itertools.count())


def bus_map(gateway: str = "{id: plant1}", mqtt: str = PLAIN_BROKER, path: str = ADAPTER_LINK, interval: str = "1s",
            more: str = "") -> str:
    """With no state_dir, like a map from `penstock scan`."""
    return f"""\
gateway: {gateway}
mqtt: {mqtt}
ports:
  - name: basin
    path: {path}
    timeout: 2s
    devices:
      - name: ph
        model: twinno-t6000-ph
        address: 1
        interval: {interval}
        commands: operate
        alarms: [{{name: ph_low, point: ph, below: 6.5}}]
{more}"""


def spoiled(text: str) -> str:
    return text.replace("twinno-t6000-ph", "no-such-model")


@dataclass
class Rig:
    guest: Machine
    plant: Plant

    def install(self, text: str, package: str = PACKAGE) -> None:
        self.guest.must(f"dpkg --install {package}")
        self.guest.write(MAP, text)

    def start(self, text: str, package: str = PACKAGE) -> None:
        """Installs it, and starts it beside the broker."""
        self.install(text, package)
        self.guest.must("systemctl start mosquitto && systemctl enable --now penstock")
        self.publishes("it publishes")

    def override_unit(self, *lines: str) -> None:
        self.guest.write("/etc/systemd/system/penstock.service.d/override.conf", "\n".join(["[Service]", *lines, ""]))
        self.guest.must("systemctl daemon-reload")

    def offer_tls(self) -> None:
        """The broker gets a listener for TLS_BROKER. Its one key and certificate serve both ends."""
        self.guest.must("cd /etc/mosquitto/certs && openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 "
                        "-nodes -days 365 -subj /CN=localhost -addext subjectAltName=DNS:localhost "
                        "-keyout key.pem -out cert.pem && chown mosquitto key.pem")
        self.guest.write("/etc/mosquitto/conf.d/tls.conf", "\n".join([
            "allow_anonymous true", "listener 1883 127.0.0.1", "listener 8883 127.0.0.1", "require_certificate true",
            "cafile /etc/mosquitto/certs/cert.pem", "certfile /etc/mosquitto/certs/cert.pem",
            "keyfile /etc/mosquitto/certs/key.pem", ""]))

    def give_key(self) -> None:
        self.guest.must("install -g penstock -m 640 /etc/mosquitto/certs/key.pem /etc/penstock/gateway.key")

    def as_member(self, command: str) -> Result:
        return self.guest.run(f"runuser -u member -- bash -c {shlex.quote(command)}")

    def unit(self, name: str) -> str:
        return self.guest.must(f"systemctl show --value --property {name} penstock").output.strip()

    def log(self, priority: str = "info") -> Result:
        return self.guest.must(f"journalctl --quiet --unit penstock --priority {priority} --output cat")

    def message(self, topic: str, gateway: str = "plant1") -> Any:
        """The retained one or the next, and {} if there is none."""
        result = self.guest.run(f"mosquitto_sub -h 127.0.0.1 -t penstock/{gateway}/{topic} -C 1 -W 5")
        return json.loads(result.output) if result.ok else {}

    def shows(self, device: str, point: str, value: float, gateway: str = "plant1") -> bool:
        reading = self.message(f"{device}/reading", gateway).get("values", {}).get(point, {})
        return (reading.get("value"), reading.get("quality")) == (value, "good")

    def publishes(self, what: str, device: str = "ph", point: str = "ph") -> None:
        """A value that the water has never had reaches the broker."""
        value = next(_fresh_values)
        self.plant.tell(f"pin {device} {point}={value}")
        eventually(what, lambda: self.shows(device, point, value))
