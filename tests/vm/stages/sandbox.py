"""All that makes system calls, within the unit's limits: ports, TLS, name look-up, metrics, a command, an outage."""

from claims import claim, eventually
from rig import METRICS, TLS_BROKER, Rig, bus_map

STATE = "/data/penstock"


def check(rig: Rig) -> None:
    guest = rig.guest
    rig.install(bus_map(f"{{id: plant1, state_dir: {STATE}}}", TLS_BROKER, more=METRICS))
    rig.offer_tls()
    rig.give_key()
    guest.must(f"install -d -o penstock -g penstock {STATE}")
    # The unit answers a forbidden call with EPERM, which could pass unseen.
    rig.override_unit("SystemCallErrorNumber=kill", f"ReadWritePaths={STATE}")
    guest.must("systemctl start mosquitto penstock")

    rig.publishes("it publishes over TLS")
    claim("its system calls are filtered", guest.run(f"cat /proc/{rig.unit('MainPID')}/status").says(r"^Seccomp:\s2"))
    claim("it serves metrics", guest.run("curl -sf http://127.0.0.1:9485/metrics").says("^penstock_reading"))
    claim("it takes a setpoint", guest.run("penstock send ph set alarm.ph_low.limit 6.25").ok)
    claim("it stores that in a state_dir elsewhere", guest.run("penstock journal --audit").says("6.25"))
    guest.must("systemctl stop mosquitto")
    eventually("it fills the outbox", lambda: guest.run("penstock health").says(r"with \d\d+ messages waiting"))
    guest.must("systemctl start mosquitto")
    rig.publishes("it publishes after the outage")
    claim("it reloads", guest.run("systemctl reload penstock").ok)
    claim("it was never killed", rig.unit("NRestarts") == "0")
    guest.must("systemctl stop penstock")
    claim("it stops with exit status 0", (rig.unit("Result"), rig.unit("ExecMainStatus")) == ("success", "0"))
    claim("it was refused nothing", not rig.log().says("not permitted|Permission denied|Read-only|not supported"))
