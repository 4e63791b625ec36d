"""A crash, and a port that hangs."""

import time

from claims import claim, eventually
from rig import Rig, bus_map


def check(rig: Rig) -> None:
    rig.start(bus_map())
    rig.guest.must(f"kill -KILL {rig.unit('MainPID')}")
    eventually("it is restarted after a crash", lambda: rig.message("status").get("run") == 2)
    rig.publishes("it publishes again")

    pid = rig.unit("MainPID")
    rig.guest.must(f"systemd-run --unit check-hold python3 $PWD/tests/vm/guest/hold_thread.py {pid} basin")
    held = time.monotonic()
    eventually("a hung port shows in its status", lambda: rig.unit("StatusText") == "stuck on port basin")
    claim("`health` fails", rig.guest.run("penstock health").status == 1)
    eventually("the watchdog ends it", lambda: rig.log().says("Watchdog timeout"))
    rig.publishes("it publishes again")
    claim(f"that took one more restart, and {time.monotonic() - held:.0f} s", rig.unit("NRestarts") == "2")
