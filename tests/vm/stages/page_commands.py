"""The commands of docs/deployment.md, but for those about containers."""

import re

from claims import claim
from page import ACCOUNTS, SERVICE_SECTIONS, TEXT, Reader
from rig import METRICS, Rig, bus_map

UDEV_RULE, = re.findall(r"^SUBSYSTEM==.*\n", TEXT, re.MULTILINE)
LOGIN = "{url: 'mqtt://localhost', username: plant1, password_file: /etc/penstock/mqtt.password}"


def walk(rig: Rig, account: str) -> None:
    guest = rig.guest
    reader = Reader(guest, account, *SERVICE_SECTIONS)
    guest.must("systemctl start mosquitto")
    reader.types("apt install")
    reader.types("adduser")
    reader.types("penstock scan", "model: twinno-t6000")
    reader.types("udevadm info", "ID_SERIAL_SHORT=A10K3XYZ")
    guest.write("/etc/udev/rules.d/70-penstock.rules", UDEV_RULE)
    guest.unplug()
    guest.plug()

    guest.write("/etc/penstock/mqtt.password", "secret\n", "600")
    reader.types("chown")
    reader.types("chmod")
    reader.edits("editor", bus_map(mqtt=LOGIN, path="/dev/rs485-basin", more=METRICS))
    reader.types("penstock check", "The bus map is valid")
    reader.types("enable --now")
    rig.publishes("it publishes, from the port that the udev rule names")
    guest.must("penstock send ph set alarm.ph_low.limit 6.75")

    reader.types("systemctl status", "1 of 1 devices online, broker connected")
    reader.types("penstock alarms", "ph_low")
    reader.types("penstock journal", "6.75")
    reader.types("penstock health", "^healthy")
    reader.types("/healthz", "online")
    reader.types("/metrics", "^penstock_reading")
    reader.types("--version", r"\d+\.\d+\.\d+.*[0-9a-f]{7}")
    reader.types("systemctl reload")
    reader.edits("systemctl edit", "[Service]\nSupplementaryGroups=uucp\n")
    claim("the unit has that group too", rig.unit("SupplementaryGroups") == "dialout uucp")
    reader.types("systemctl stop")
    reader.types("cp -a")
    guest.unplug()
    reader.types("systemctl start")
    reader.types("systemctl restart")
    guest.plug()
    rig.publishes("it publishes after all that")
    reader.types("journalctl", "is the adapter plugged in")
    reader.has_tried_all()


def check(rig: Rig) -> None:
    for account in ACCOUNTS:
        rig.guest.must("tests/vm/guest/reset")
        walk(rig, account)
