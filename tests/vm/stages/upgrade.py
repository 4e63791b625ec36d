"""Upgrades from the released commit: of a running service, a stopped one, and one with a bad map."""

from claims import claim, eventually
from machine import Result
from rig import MAP, PACKAGE, RELEASED, Rig, bus_map, spoiled

GOOD = bus_map("{id: plant1, state_dir: /var/lib/penstock}")


def upgrade(rig: Rig) -> Result:
    """Unattended, so a question about the edited map would fail it."""
    return rig.guest.must(f"dpkg --install {PACKAGE}")


def back_to_release(rig: Rig) -> None:
    rig.guest.must("tests/vm/guest/reset")
    rig.start(GOOD, RELEASED)


def check(rig: Rig) -> None:
    guest = rig.guest
    rig.start(GOOD, RELEASED)
    version, pid = guest.must("penstock --version").output, rig.unit("MainPID")
    guest.must(f"penstock send -c {MAP} ph set alarm.ph_low.limit 6.25")
    guest.must("mosquitto_sub -h 127.0.0.1 -q 1 -c -i historian -t penstock/plant1/ph/reading/history -E")
    guest.must("systemctl stop mosquitto")
    eventually("the release has a backlog",
               lambda: guest.run(f"penstock health -c {MAP}").says(r"with \d\d+ messages waiting"))
    claim("the upgrade warns of nothing", not upgrade(rig).says("WARNING|stays stopped"))
    claim("the program is another", guest.must("penstock --version").output != version)
    claim("a running service is restarted", rig.unit("ActiveState") == "active" and rig.unit("MainPID") != pid)
    claim("the edited map is kept", guest.run(f"cat {MAP}").output == GOOD)
    guest.must("systemctl start mosquitto")
    rig.publishes("it publishes")
    claim("the release's backlog arrives", guest.run(
        "mosquitto_sub -h 127.0.0.1 -q 1 -c -i historian -t penstock/plant1/ph/reading/history -C 1").says('"run":1,'))
    claim("the moved limit is kept", guest.run("penstock send ph get alarm.ph_low.limit").says("6.25"))

    back_to_release(rig)
    guest.must("systemctl stop penstock")
    claim("the upgrade of a stopped service says so", upgrade(rig).says("stays stopped"))
    claim("it is stopped, though enabled",
          (rig.unit("ActiveState"), rig.unit("UnitFileState")) == ("inactive", "enabled"))

    back_to_release(rig)
    guest.write(MAP, spoiled(GOOD))
    result = upgrade(rig)
    claim("with a bad map, the upgrade tells that the service is down", result.says("did not come up"))
    claim("and why", result.says("no-such-model"))
    guest.write(MAP, GOOD)
    guest.must("penstock check && systemctl start penstock")
    rig.publishes("its advice brings the service back")
