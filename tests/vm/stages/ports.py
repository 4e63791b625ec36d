"""Replugging, a device rule, and a port that another process holds."""

from claims import claim, eventually
from machine import ADAPTER_LINK
from rig import UART_PORT, Rig, bus_map


def hold_adapter(rig: Rig) -> None:
    """Root can open it in spite of TIOCEXCL."""
    rig.guest.must(f"systemd-run --unit check-holder --service-type exec -p StandardInput=file:{ADAPTER_LINK} "
                   "-p StandardOutput=null sleep infinity")


def check(rig: Rig) -> None:
    guest = rig.guest
    rig.start(bus_map(more=UART_PORT))
    guest.unplug()
    eventually("an unplugged adapter is told", lambda: rig.message("ph/availability").get("reason") == "port_down")
    rig.publishes("the other port goes on", "chlorine", "free_chlorine")
    guest.plug()
    rig.publishes("a replugged adapter is polled")

    hold_adapter(rig)
    guest.must("systemctl restart penstock")
    rig.publishes("it reopens a port that another process held through its restart")

    guest.unplug()
    guest.plug()
    claim("the held adapter comes back under another name", guest.run(f"realpath {ADAPTER_LINK}").says("ttyUSB1"))
    rig.publishes("the gateway follows the link")
    guest.must("systemctl stop check-holder")
    guest.unplug()
    guest.plug()

    rig.override_unit("DevicePolicy=closed", "DeviceAllow=char-ttyUSB rw")
    guest.must("systemctl restart penstock")
    rig.publishes("a device list lets the adapter through")
    eventually("for the port that it blocks, the log names DeviceAllow and the node's numbers",
               lambda: rig.log("warning").says(r"(?=.*DeviceAllow).*\b4:65\b"))
