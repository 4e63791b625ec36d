"""A boot with no adapter, no driver for it, no broker and no key file."""

from claims import claim, eventually
from rig import TLS_BROKER, Rig, bus_map


def check(rig: Rig) -> None:
    guest = rig.guest
    rig.install(bus_map(mqtt=TLS_BROKER))
    rig.offer_tls()
    guest.must("systemctl enable penstock")
    guest.shut_down()
    guest.power_on(guest.disk, adapter=False)

    claim("the adapter's driver is not loaded", guest.run("test ! -e /sys/module/ftdi_sio").ok)
    claim("the service is ready at boot", rig.unit("ActiveState") == "active")
    eventually("its status tells what is missing",
               lambda: "0 of 1 devices online, broker away" in rig.unit("StatusText"))
    eventually("its warnings name the port", lambda: rig.log("warning").says("is the adapter plugged in"))
    eventually("and the key file", lambda: rig.log("warning").says("gateway.key"))
    guest.plug()
    eventually("it polls once the adapter is there", lambda: "1 of 1 devices online" in rig.unit("StatusText"))
    guest.must("systemctl start mosquitto")
    rig.give_key()
    rig.publishes("it publishes once the broker and the key are there")
    claim("that took no restart", rig.unit("NRestarts") == "0" and rig.message("status")["run"] == 1)
