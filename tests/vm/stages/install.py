"""A first install, a run by root before the first start, a removal and a purge."""

from claims import claim, eventually
from rig import MAP, PACKAGE, Rig, bus_map

SHIPPED = ("/usr/share/man/man1/{penstock,penstock-sim}.1.gz /usr/share/man/man5/penstock.yaml.5.gz "
           "/usr/share/bash-completion/completions/penstock "
           "/usr/share/penstock/{profiles/gl-fcl1210.yaml,bus-map.schema.json}")


def check(rig: Rig) -> None:
    guest = rig.guest
    claim("the guest has no network device", guest.run("! ls -d /sys/class/net/*/device").ok)
    claim("the package installs", guest.run(f"apt-get install -y {PACKAGE}").ok)
    claim("it starts nothing", (rig.unit("ActiveState"), rig.unit("UnitFileState")) == ("inactive", "disabled"))
    claim("its user is in dialout", guest.run("id -Gn penstock").says(r"\bdialout\b"))
    claim("its map is valid", guest.run("penstock check").ok)
    claim("man pages, completion, profiles and schemas are there", guest.run(f"ls {SHIPPED}").ok)

    guest.write(MAP, bus_map())
    guest.must("systemctl start mosquitto && systemd-run --unit check-by-root sudo penstock run")
    rig.publishes("root runs it by hand")
    guest.must("systemctl stop check-by-root")
    claim("that leaves the service's database, and no file of root's",
          guest.run("test -s /var/lib/penstock/penstock.db && ! find /var/lib/penstock ! -user penstock | grep .").ok)

    guest.must("systemctl enable --now penstock")
    rig.publishes("the service publishes")
    claim("it runs as its own user", guest.run(f"ps -o user= {rig.unit('MainPID')}").says("^penstock$"))
    claim("it takes a setpoint", guest.run("penstock send ph set alarm.ph_low.limit 6.25").ok)
    claim("root's `health` finds it, with no state_dir in the map", guest.run("sudo penstock health").ok)
    claim("root's `journal` finds the setpoint", guest.run("sudo penstock journal --audit").says("6.25"))
    guest.must("systemctl stop penstock")
    claim("a stop gives exit status 0", (rig.unit("Result"), rig.unit("ExecMainStatus")) == ("success", "0"))
    guest.must("adduser member penstock")
    claim("a member reads the journal of the stopped service", rig.as_member("penstock journal --audit").says("6.25"))

    guest.must("systemctl start penstock && dpkg --remove penstock")
    claim("a removal stops it", not guest.run("pgrep -x penstock").ok)
    claim("it keeps the edited map", guest.run(f"cat {MAP}").output == bus_map())
    claim("a purge says that it keeps the state", guest.run("dpkg --purge penstock").says("Keeping /var/lib/penstock"))
    rig.start(bus_map())
    eventually("the state was kept: this is run 4", lambda: rig.message("status").get("run") == 4)
