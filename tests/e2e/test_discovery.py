"""Home Assistant discovery. The templates are rendered by Jinja, as Home Assistant renders them."""

import json
import re
from datetime import datetime, timedelta, timezone

from jinja2 import StrictUndefined
from jinja2.sandbox import ImmutableSandboxedEnvironment

from harness import wait_until

ALL = "/homeassistant/+/+/+/config"
UNITS_OF_CLASS = {"ph": None, "temperature": "°C", "voltage": "mV", "current": "mA", "conductivity": "\u00b5S/cm"}
JINJA = ImmutableSandboxedEnvironment(undefined=StrictUndefined)
JINJA.globals.update(now=datetime.now, utcnow=lambda: datetime.now(timezone.utc), timedelta=timedelta)


def render(template, **variables):
    return JINJA.from_string(template).render(**variables).strip()


def entities(mqtt):
    """By "component device object"."""
    found = {}
    for topic, config in mqtt.retained(ALL).items():
        component, device, name = re.fullmatch(r"/?homeassistant/(\w+)/penstock--gw--([\w-]+)/([\w-]+)/config",
                                               topic).groups()
        found[f"{component} {device} {name}"] = config
    return found


def wait_entities(mqtt, present=(), absent=()):
    def ready():
        now = entities(mqtt)
        return set(present) <= set(now) and not any(re.search(gone, name) for gone in absent for name in now) and [now]

    return wait_until(ready, f"{present} without {absent}")[0]


def state_of(mqtt, config):
    payloads = mqtt.payloads("/" + config["state_topic"])
    return payloads and render(config["value_template"], value_json=payloads[-1])


def is_available(mqtt, config):
    assert config["availability_mode"] == "all"
    return all(render(source["value_template"], value_json=mqtt.payloads("/" + source["topic"])[-1]) == "online"
               for source in config["availability"])


def operate(mqtt, config, value):
    command = render(config["command_template"], value=value)
    mqtt.publish("/" + config["command_topic"], command, retain=config["retain"])
    return mqtt.wait("+/result", id=json.loads(command)["id"])


def with_discovery(*ports, on=True):
    return {"mqtt": {"home_assistant": on}, "ports": list(ports)}


def test_sensors_and_alarms(sim, gateway, mqtt):
    meter = sim.line("a").device("ph", "twinno-t6000-ph").pin(ph=7.5)
    sim.line("b").device("ec", "jenco-6308-ct").pin(conductivity=1413)
    sim.line("c").device("cl", "gl-fcl1210")
    alarms = [{"name": "ph-high", "point": "ph", "above": 8.5}]
    gateway.start(with_discovery(sim["a"].port(interval="50ms", timeout="200ms", alarms=alarms), sim["b"].port(),
                                 sim["c"].port()))
    found = wait_entities(mqtt, ["sensor ph ph", "sensor ec tds", "sensor cl free_chlorine",
                                 "binary_sensor _gateway alarm--port_down_a"])
    assert len({config["unique_id"] for config in found.values()}) == len(found)
    buttons = {name: found.pop(name) for name in list(found) if name.startswith("button")}
    assert not any("command_topic" in config for config in found.values())
    for name, config in found.items():
        assert wait_until(lambda: state_of(mqtt, config), name) != "None"
        assert json.loads(render(config["json_attributes_template"],
                                 value_json=mqtt.payloads("/" + config["json_attributes_topic"])[-1]))
        assert is_available(mqtt, config)
        if name.startswith("sensor") and "device_class" in config:
            assert config.get("unit_of_measurement") == UNITS_OF_CLASS[config["device_class"]]
    assert {config.get("device_class") for config in found.values()} == {*UNITS_OF_CLASS, "problem", None}
    ph, high, offline = (found[name] for name in ["sensor ph ph", "binary_sensor ph alarm--ph-2dhigh",
                                                  "binary_sensor ph alarm--offline"])
    assert [state_of(mqtt, each) for each in (ph, high, found["binary_sensor ec relay1"])] == ["7.5", "OFF", "OFF"]

    meter.pin(ph=9)
    wait_until(lambda: state_of(mqtt, high) == "ON")
    assert operate(mqtt, buttons["button ph alarms--acknowledge"], "PRESS")["status"] == "done"
    mqtt.wait("ph/alarm/ph-high", active=True, acknowledged=True)
    meter.pin(ph="nan")
    wait_until(lambda: state_of(mqtt, ph) == "None")
    meter.off()
    wait_until(lambda: state_of(mqtt, offline) == "ON" and not is_available(mqtt, ph))
    assert is_available(mqtt, offline)
    gateway.kill()
    wait_until(lambda: not is_available(mqtt, found["sensor ec tds"]))


def test_numbers_and_selects_write_what_the_map_allows(sim, gateway, mqtt):
    meter = sim.line("a").device("ph", "shinko-feb-102-ph")
    sim.line("b").device("cl", "gl-fcl1210")
    gateway.start(with_discovery(sim["a"].port(commands="operate", limits={"evt1_value": {"min": 6, "max": 9}}),
                                 sim["b"].port(commands="operate")))
    found = wait_entities(mqtt, ["number ph setting--evt1_value", "number cl setting--temperature_offset"],
                          absent=["address", "baud_rate", "meter_type", "manual_temperature", "sensor_slope"])
    unscaled = [name for name, setting in mqtt.wait("ph/settings")["values"].items() if setting["unit"] == "raw"]
    assert unscaled and not any(f"number ph setting--{name}" in found for name in unscaled)
    for name, config in found.items():
        if name.startswith("select"):
            assert state_of(mqtt, config) in config["options"], name
        if name.startswith("number"):
            assert config["min"] < config["max"] and config["step"] >= 0.001, name

    setpoint = found["number ph setting--evt1_value"]
    assert (setpoint["min"], setpoint["max"], setpoint["unit_of_measurement"]) == (6, 9, "pH")
    assert [operate(mqtt, setpoint, value)["status"] for value in (7.5, 8, 7.5)] == ["done"] * 3
    assert meter.writes == [(0x1A, 750), (0x1A, 800), (0x1A, 750)]
    wait_until(lambda: state_of(mqtt, setpoint) == "7.5")

    assert operate(mqtt, found["select cl setting--temperature_compensation"], "manual")["status"] == "done"
    wait_entities(mqtt, ["number cl setting--manual_temperature"], absent=["cl setting--temperature_offset"])
    kind = found["select ph setting--evt1_type"]
    assert kind["enabled_by_default"] is False and "enabled_by_default" not in setpoint
    for name in ("transmission_output_1_type", "input_error_alarm_time_unit"):
        assert found[f"select ph setting--{name}"]["enabled_by_default"] is False
    # It would zero a setpoint whose limits exclude zero.
    assert operate(mqtt, kind, kind["options"][0])["status"] == "rejected"
    assert operate(mqtt, found["select ph setting--evt2_type"], kind["options"][1])["status"] == "done"
    meter.keypad({0x19: 0})
    wait_entities(mqtt, absent=["evt1_value"])
    assert state_of(mqtt, kind) == kind["options"][0]


def test_entities_follow_the_map_and_home_assistant(sim, gateway, mqtt):
    sim.line("a").device("ph", "twinno-t6000-ph")
    sim.line("b").device("cl", "gl-fcl1210")
    a, b = sim["a"].port(), sim["b"].port(commands="operate", timeout="200ms")
    gateway.start(with_discovery(a, b, on=False))
    mqtt.wait("cl/settings")
    mqtt.wait("stats")
    assert mqtt.messages(ALL) == []

    mqtt.mark()
    gateway.reload(with_discovery(a, b))
    mqtt.wait("status", state="online")
    before = wait_entities(mqtt, ["sensor ph ph", "number cl setting--compensation_ph"])
    topic = "/homeassistant/sensor/penstock--gw--ph/ph/config"
    mqtt.wait(topic)
    mqtt.mark()
    mqtt.publish("/homeassistant/status", "online")
    assert mqtt.wait(topic) == before["sensor ph ph"]

    # An instrument that is away at the start keeps its entities; one that left the map meanwhile does not.
    gateway.stop()
    sim["cl"].off()
    mqtt.mark()
    gateway.start(with_discovery(b))
    mqtt.wait("cl/availability", state="offline")
    wait_entities(mqtt, absent=[" ph ", "port_down_a"])
    assert None not in mqtt.payloads("/homeassistant/+/penstock--gw--cl/+/config")

    gateway.reload(with_discovery(sim["b"].port(timeout="200ms")))
    wait_entities(mqtt, ["sensor cl free_chlorine"], absent=["setting"])
    gateway.reload(with_discovery(b, on=False))
    wait_entities(mqtt, absent=["."])


def test_energy_power_and_a_difference(sim, gateway, mqtt):
    line = sim.line("a")
    line.device("meter", "gl-fcl1210")
    (gateway.folder / "models").mkdir()
    (gateway.folder / "models" / "own.yaml").write_text("""
model: own
points:
  - {name: used, input: 0, unit: kWh}
  - {name: load, input: 1, unit: W}
  - {name: rise, input: 2, unit: degC, difference: true}
""")
    gateway.start({"gateway": {"profile_dirs": "models"}, **with_discovery(line.port(model="own", title="Pump 2"))})
    names = [f"sensor meter {point}" for point in ("used", "load", "rise")]
    found = wait_entities(mqtt, names)
    assert [(found[name].get("device_class"), found[name]["state_class"]) for name in names] == [
        ("energy", "total_increasing"), ("power", "measurement"), (None, "measurement")]
    assert found[names[0]]["device"]["name"] == "Pump 2"
