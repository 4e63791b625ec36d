"""docker/compose.yaml, by the page's commands. Compose 2 takes over the volume that version 1 leaves."""

from claims import claim, eventually
from images import build, use_compose
from page import Reader
from rig import MAP, UART_PORT, Rig, bus_map, spoiled

SITE = "{id: '${SITE}'}"
CONTAINER = "$(docker ps --quiet --filter label=com.docker.compose.project=penstock)"


def last_health_check(rig: Rig) -> tuple[str, str]:
    """Its start, and its exit status."""
    checks = rig.guest.must("docker inspect --format '{{range .State.Health.Log}}{{.Start}}={{.ExitCode}};{{end}}' "
                            + CONTAINER).output.strip("\n;")
    start, _, status = checks.split(";")[-1].partition("=")
    return start, status


def walk(rig: Rig, account: str, run: int) -> None:
    guest = rig.guest
    build(guest, account)
    reader = Reader(guest, account, "An edge box")
    guest.write(MAP, bus_map(SITE))
    reader.types("up -d")
    rig.publishes("it publishes")
    claim(f"this is run {run} on its volume", rig.message("status")["run"] == run)
    claim("it runs unprivileged", guest.run("ps -o uid= -C penstock").says("^ *10485$"))

    guest.unplug()
    guest.must(f"docker restart {CONTAINER}")
    eventually("it starts with no adapter", lambda: rig.message("status").get("run") == run + 1)
    guest.plug()
    rig.publishes("it finds the adapter that is plugged in later")
    guest.unplug()
    guest.plug()
    rig.publishes("and again after replugging")

    guest.write(MAP, bus_map(SITE, more=UART_PORT))
    reader.types("penstock reload")
    eventually("the reload has added a port, which the rules block",
               lambda: rig.message("chlorine/availability").get("reason") == "port_down")
    reader.types("logs", r"(?=.*device_cgroup_rules).*\b4:65\b")

    guest.write(MAP, spoiled(bus_map(SITE)))
    refused = reader.tries("penstock reload")
    claim("a refused reload fails, with the errors", refused.status == 1 and refused.says("no-such-model"))
    earlier, _ = last_health_check(rig)
    eventually("Docker checks its health again", lambda: last_health_check(rig)[0] != earlier)
    claim("it is healthy beside the bad map", last_health_check(rig)[1] == "0")

    reader.types("down")
    claim("it has gone offline", rig.message("status")["state"] == "offline")
    claim("the volume stays", guest.run("test -s /var/lib/docker/volumes/penstock_state/_data/penstock.db").ok)
    reader.has_tried_all()


def check(rig: Rig) -> None:
    rig.guest.write("/etc/penstock/environment", "SITE=plant1\n")
    rig.guest.must("systemctl start mosquitto")
    use_compose(rig.guest, 1)
    walk(rig, "root", run=1)

    # A group that the image does not know, so that only SERIAL_GID opens the port.
    rig.guest.write("/etc/udev/rules.d/70-penstock.rules", 'KERNEL=="ttyUSB*", GROUP="uucp"\n')
    rig.guest.must("udevadm control --reload && udevadm trigger --settle /dev/ttyUSB0")
    claim("the port has another group", rig.guest.run("stat -c %G /dev/ttyUSB0").says("uucp"))
    use_compose(rig.guest, 2)
    walk(rig, "member", run=3)
    claim("the image is unhealthy with no gateway", rig.guest.run("docker run --rm penstock health").status == 1)
