"""Good and refused reloads, the commands beside a bad map, and a bad map at start."""

from claims import claim, eventually
from rig import MAP, UART_PORT, Rig, bus_map, spoiled

SITE = "{id: '${SITE}'}"


def check(rig: Rig) -> None:
    guest = rig.guest
    guest.write("/etc/penstock/environment", "SITE=plant1\n")
    rig.start(bus_map(SITE))
    guest.must("adduser member penstock && cd /etc/penstock && chgrp penstock environment && chmod 640 environment")
    pid = rig.unit("MainPID")
    claim("`check` reads the environment file", rig.as_member("penstock check").ok)

    good = bus_map(SITE, more=UART_PORT)
    guest.write(MAP, good)
    claim("a reload with one more port succeeds", guest.run("systemctl reload penstock").ok)
    rig.publishes("the built-in port is polled", "chlorine", "free_chlorine")

    guest.write(MAP, bus_map("{id: another}"))
    claim("a valid map that only the gateway refuses fails the reload",
          guest.run("penstock check").ok and not guest.run("systemctl reload penstock").ok)
    guest.write(MAP, spoiled(good))
    claim("a bad map fails it", not guest.run("systemctl reload penstock").ok)
    eventually("its errors are logged as errors", lambda: rig.log("err").says("no-such-model"))
    refused = guest.run("penstock reload")
    claim("`penstock reload` prints them", refused.status == 1 and refused.says("no-such-model"))
    rig.publishes("the old map stays", "chlorine", "free_chlorine")
    for command in ("health", "journal", "alarms", "send ph get alarm.ph_low.limit"):
        claim(f"`{command}` works beside the bad map", rig.as_member(f"penstock {command}").ok)

    unset = bus_map(SITE, "{url: 'mqtt://localhost', username: gateway, password: '${MQTT_PASSWORD}'}")
    guest.write(MAP, unset)
    for command in ("health", "journal"):
        claim(f"`{command}` needs no password", rig.as_member(f"penstock {command}").ok)
    guest.write(MAP, good)
    claim("the mended map reloads", guest.run("systemctl reload penstock").ok)
    claim("it was one process throughout", rig.unit("MainPID") == pid)

    guest.must("systemctl stop penstock")
    guest.write(MAP, unset)
    claim("`read` needs no password", guest.run("penstock read").says("good"))

    guest.write(MAP, good.replace("gl-fcl1210", "bad-at-start"))
    claim("a bad map fails the start", not guest.run("systemctl start penstock").ok)
    claim("it is not restarted", (rig.unit("SubState"), rig.unit("ExecMainStatus")) == ("failed", "2"))
    eventually("the cause is logged at priority 3", lambda: rig.log("3..3").says("bad-at-start"))
