"""What a power cut loses while the broker is away. The guest's clock lags, so the simulator does the counting."""

import json
import time

from claims import claim, eventually, wait_until
from rig import Rig, bus_map

HISTORIAN = "mosquitto_sub -h 127.0.0.1 -q 1 -c -i historian -t 'penstock/plant1/ph/reading/#'"
RECORD = "/tmp/history"


def check(rig: Rig) -> None:
    guest, plant = rig.guest, rig.plant
    rig.install(bus_map(interval="200ms"))
    guest.write("/etc/mosquitto/conf.d/queue.conf", "max_queued_messages 0\n")
    # The broker keeps the historian's session on its disk, and so can queue for it from the first moment.
    guest.must(f"systemctl start mosquitto && {HISTORIAN} -E && systemctl stop mosquitto")
    guest.must("systemctl enable penstock && sync")
    plant.tell("forget ph")
    guest.must("systemctl start penstock")

    wait_until("it polls", lambda: plant.polls() >= 100)
    polls_a_second_before = plant.polls()
    time.sleep(1)
    guest.cut_power()
    polls = plant.polls()

    guest.power_on(guest.disk)
    claim("the service is back after the boot", rig.unit("ActiveState") == "active")
    guest.must(f"systemctl start mosquitto && systemd-run --unit check-historian -p StandardOutput=truncate:{RECORD} "
               f"{HISTORIAN}")
    rig.publishes("it publishes")

    def history() -> list[tuple[int, int]]:
        lines = guest.must(f"cat {RECORD}").output.split("\n")[:-1]
        return [(reading["run"], reading["seq"]) for reading in map(json.loads, lines)]

    # History is in order, so the first reading of the new run comes after all of the old one.
    eventually("the backlog arrives", lambda: (2, 1) in history())
    kept = {seq for run, seq in history() if run == 1}
    claim("it has no gap", kept == set(range(1, len(kept) + 1)))
    claim(f"of {polls} polls {polls - len(kept)} are lost, and the last second had {polls - polls_a_second_before}",
          len(kept) >= polls_a_second_before)
    claim("the database is sound", not guest.run("ls /var/lib/penstock").says("damaged"))
