"""A map and a profile of the first release work as they did. test_trust.py opens a state folder of it."""

import hashlib

from harness import ROOT, penstock

RELEASED = ROOT / "tests/data/release-1"


def units_in(reading):
    return {name: sample["unit"] for name, sample in reading["values"].items()}


def test_the_map_that_the_package_puts_in_etc_is_unchanged():
    """Else dpkg stops to ask about every edited map, and an unattended upgrade fails. New keys go in the examples."""
    shipped = (ROOT / "packaging/penstock.yaml").read_bytes()
    assert hashlib.md5(shipped).hexdigest() == "7134e1def5ec14bf1af4da2286d38fc9"


def test_its_example_map(sim, broker, gateway, make_mqtt):
    checked = penstock("check", "--config", RELEASED / "plant.yaml")
    assert (checked.returncode, checked.stderr) == (0, "")

    basin, outfall = sim.line("basin"), sim.line("outfall")
    expected = {"basin_ph": ("twinno-t6000-ph", "ph", 7.02, "pH"), "basin_orp": ("twinno-t6000-orp", "orp", 650, "mV"),
                "inlet_chlorine": ("twinno-t6555", "free_chlorine", 1.1, "mg/L"),
                "outlet_chlorine": ("gl-fcl1210", "free_chlorine", 0.6, "mg/L"),
                "dosing_ph": ("shinko-feb-102-ph", "ph", 7.4, "pH")}
    for address, (name, (model, point, value, _)) in enumerate(expected.items(), 1):
        basin.device(name, model, address=address, protocol="modbus-rtu").pin(**{point: value})
    outfall.device("outfall_conductivity", "jenco-6308-ct", address=1).pin(conductivity=1410)
    expected["outfall_conductivity"] = (None, "conductivity", 1410, "uS/cm")
    text = (RELEASED / "plant.yaml").read_text()
    for place, ours in [("/dev/ttyUSB0", basin.path), ("/dev/ttyUSB1", outfall.path),
                        ("mqtt://localhost:1883", broker.url)]:
        text = text.replace(place, str(ours))
    mqtt = make_mqtt(broker, gateway_id="plant1")
    gateway.start(text)
    for name, (_, point, value, unit) in expected.items():
        mqtt.wait(f"{name}/reading",
                  lambda reading: reading["values"][point] == {"value": value, "unit": unit, "quality": "good"})
    assert mqtt.command("outlet_chlorine", "set", name="compensation_ph", value=7.5).final()["status"] == "done"
    assert mqtt.command("basin_ph", "set", name="alarm.ph_high.limit", value=10).final()["status"] == "rejected"
    assert mqtt.wait("outlet_chlorine/alarm/chlorine_low", active=False)["limit"] == 0.2


def test_its_profile(sim, gateway, mqtt):
    line = sim.line("outlet")
    meter = line.device("own", "gl-fcl1210", calibration_time=0.1).pin(free_chlorine=0.82, temperature=18.4)
    port = line.port(interval="100ms", commands="operate")
    port["devices"][0]["model"] = "own-chlorine"
    gateway.start({"gateway": {"profile_dirs": str(RELEASED / "profiles")}, "ports": [port]})
    assert units_in(mqtt.wait_reading("own", free_chlorine=0.82, temperature=18.4)) == {
        "free_chlorine": "mg/L", "hypochlorous_acid": "mg/L", "electrode_signal": "mV", "temperature": "degC"}
    assert mqtt.command("own", "set", name="compensation_ph", value=7.5).final()["status"] == "done"
    assert gateway.cli("send", "own", "run", "calibrate_slope", "standard=0.82", input="\n\n").returncode == 0
    assert meter.writes[:2] == [(0x24, 750), (0x43, 82)]
