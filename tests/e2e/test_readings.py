"""From a bus map to readings on the broker."""

import pytest

from harness import penstock


def values(reading):
    return {name: (point["value"], point["unit"]) for name, point in reading["values"].items()}


@pytest.mark.threads
def test_every_model_at_its_factory_settings(sim, gateway, mqtt):
    plant = {
        "twinno-t6000-ph": {"ph": (7.02, "pH"), "temperature": (21.5, "degC"), "electrode_signal": (-1.2, "mV")},
        "twinno-t6000-orp": {"orp": (-235, "mV"), "temperature_signal": (108.3, "mV")},
        "twinno-t6555": {"free_chlorine": (0, "mg/L")},
        "gl-fcl1210": {"free_chlorine": (9.98, "mg/L"), "hypochlorous_acid": (4.35, "mg/L"),
                       "temperature": (-0.5, "degC")},
        "shinko-feb-102-ph": {"ph": (8.2, "pH"), "temperature": (25.1, "degC")},
        "jenco-6308-ct": {"conductivity": (1413, "uS/cm"), "tds": (707, "mg/L"), "analog_output": (12.5, "mA")},
    }
    ports = []
    for model, points in plant.items():
        line = sim.line(f"line-{model}")
        line.device(model, model).pin(**{name: value for name, (value, _) in points.items()})
        ports.append(line.port(serial=None, protocol=None, interval="200ms"))
    gateway.start(ports)

    # A pseudo-terminal drops parity, which shows only when it is opened a second time.
    for run in (1, 2):
        assert mqtt.wait("status", state="online", run=run)["version"]
        for model, points in plant.items():
            reading = mqtt.wait(f"{model}/reading", run=run)
            assert points.items() <= values(reading).items()
            assert {point["quality"] for point in reading["values"].values()} == {"good"}
            assert mqtt.wait(f"{model}/availability")["state"] == "online"
            assert mqtt.wait(f"{model}/info", model=model)["points"].keys() == reading["values"].keys()
            mqtt.wait(f"{model}/settings")
        if run == 1:
            gateway.restart()

    retained = mqtt.retained()
    assert retained["gl-fcl1210/info"]["identity"]["serial_number"] == "1234ABCD"
    assert retained["shinko-feb-102-ph/settings"]["values"]["evt1_value"] == {"value": 8, "unit": "pH"}
    gateway.kill()
    mqtt.wait("status", state="offline", run=2)


def test_protocols_and_speeds_share_one_port(sim, gateway, mqtt):
    line = sim.line()
    for address, (protocol, baud, form) in enumerate(
            [("shinko", 9600, "7E1"), ("modbus-ascii", 19200, "7E1"), ("modbus-rtu", 38400, "8N1")], start=1):
        line.device(protocol, "shinko-feb-102-ph", protocol=protocol, address=address, baud=baud,
                    format=form).pin(ph=address + 0.25)
    line.device("orp", "shinko-feb-102-ph", address=4, meter="orp").pin(orp=-150)
    line.device("odd_speed", "twinno-t6000-ph", address=5, baud=14400).pin(ph=6.5)
    gateway.start([line.port(interval="200ms")])

    for device, ph in [("shinko", 1.25), ("modbus-ascii", 2.25), ("modbus-rtu", 3.25), ("odd_speed", 6.5)]:
        mqtt.wait_reading(device, ph=ph)
    assert "temperature" not in mqtt.wait_reading("orp", orp=-150)["values"]


def test_shinko_follows_its_keypad(sim, gateway, mqtt):
    line = sim.line()
    meter = line.device("meter", "shinko-feb-102-ph").pin(ph=7, orp=250, temperature=20)
    gateway.start([line.port(interval="20ms")])
    mqtt.wait("meter/settings")

    meter.set(setting_mode=True).keypad({0x04: 1, 0x14: 0})
    meter.wait_requests(30)
    assert meter.writes == []
    meter.set(setting_mode=False)
    mqtt.wait("meter/settings", lambda settings: settings["values"]["ph_input_decimal_point_place"]["value"] == 1)
    assert meter.writes == [(0x7F, 1)]
    seen = [values(reading) for reading in mqtt.payloads("meter/reading")]
    assert {(each["ph"][0], each["temperature"][0]) for each in seen} == {(7, 20)}

    meter.keypad({0x65: 1})
    mqtt.wait("meter/reading", lambda reading: values(reading).get("orp") == (250, "mV"))
    mqtt.wait("meter/info", identity={"meter_type": "orp"})


def test_values_that_are_none(sim, gateway, mqtt):
    line = sim.line()
    line.device("twinno", "twinno-t6000-ph").pin(ph="nan", temperature=77)
    line.device("gl", "gl-fcl1210", address=2).pin(free_chlorine=25, temperature=-20, hypochlorous_acid=1)
    port = line.port()
    port["devices"][[device["name"] for device in port["devices"]].index("twinno")]["temperature_unit"] = "degF"
    gateway.start([port])

    twinno = mqtt.wait_reading("twinno", temperature=25)["values"]
    assert twinno["ph"] == {"value": None, "unit": "pH", "quality": "bad", "reason": "not_a_number"}
    gl = mqtt.wait_reading("gl", hypochlorous_acid=1)["values"]
    assert (gl["free_chlorine"]["reason"], gl["temperature"]["reason"]) == ("over_range", "under_range")


def test_only_a_bad_map_exits(gateway):
    gateway.configure("gateway: {id: gw}\nmqtt: {url: mqtt://127.0.0.1, keepaliv: 5s}\nports: 7\n")
    refused = gateway.cli("run")
    assert refused.returncode == 2
    assert f"{gateway.config}:2:31: " in refused.stderr and f"{gateway.config}:3:" in refused.stderr
    assert penstock("run").returncode == 2
