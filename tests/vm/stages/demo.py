"""docker/demo/compose.yaml, by the page's commands."""

from claims import claim, eventually
from images import build, use_compose
from page import Reader
from rig import Rig

PINS = [("basin_ph", "ph", 7.31), ("inlet_ph", "ph", 6.42), ("reactor_orp", "orp", 412),
        ("contact_chlorine", "free_chlorine", 1.53), ("outlet_chlorine", "free_chlorine", 0.64),
        ("cooling_conductivity", "conductivity", 750)]
CONTAINERS = "docker ps --quiet --filter label=com.docker.compose.project=penstock-demo"


def walk(rig: Rig, account: str) -> None:
    guest = rig.guest
    reader = Reader(guest, account, "The demo")
    reader.types("up -d")
    pins = " && ".join(f"penstock-sim ctl /var/lib/penstock pin {name} {point}={value}" for name, point, value in PINS)
    guest.must(f"docker exec $({CONTAINERS} --filter name=simulator) sh -c '{pins}'")
    eventually("every model's readings reach the host's port", lambda: all(rig.shows(*pin, "demo") for pin in PINS))
    eventually("the gateway is healthy",
               lambda: guest.must(f"{CONTAINERS} --filter name=gateway --filter health=healthy").output)
    reader.types("penstock watch", "cooling_conductivity")
    reader.types("down -v")
    claim("no container or volume is left", not guest.must(f"{CONTAINERS} --all; docker volume ls --quiet").output)
    reader.has_tried_all()


def check(rig: Rig) -> None:
    build(rig.guest, "root")
    for version, account in ((1, "root"), (2, "member")):
        use_compose(rig.guest, version)
        walk(rig, account)
