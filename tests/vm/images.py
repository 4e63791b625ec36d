"""Docker's images in the guest."""

from pathlib import Path

from host import say
from machine import Machine
from page import Reader

MOSQUITTO = '["mosquitto", "-c", "/mosquitto/config/mosquitto.conf"]'


def load_stand_ins(guest: Machine, system: Path) -> None:
    """A Debian tree takes the names of the two images that a registry would give. They stay on the system's disk."""
    if (system / "has-images").exists():
        return
    say("Loading the base images")
    guest.power_on(system / "system.img", "raw", adapter=False)
    guest.must("docker import /opt/base.tar debian:12-slim", 900)
    guest.must(f"printf '%s\\n' 'FROM debian:12-slim' 'CMD {MOSQUITTO}' | docker build -t eclipse-mosquitto:2 -")
    guest.shut_down()
    (system / "has-images").touch()


def build(guest: Machine, account: str) -> None:
    """From the ready package. After the first time it comes from Docker's cache."""
    reader = Reader(guest, account, "The image")
    reader.types("docker build", limit=900)
    reader.has_tried_all()


def use_compose(guest: Machine, version: int) -> None:
    """Makes `docker-compose` that version."""
    if version == 2:
        guest.must("ln -s /usr/libexec/docker/cli-plugins/docker-compose /usr/local/bin/")
    say(guest.must(f"sudo docker-compose version | grep -E 'ompose version v?{version}\\.'").output.strip())
