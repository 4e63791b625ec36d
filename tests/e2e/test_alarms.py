"""Alarms from their four sources, and what an operator can do with them."""

import time
from datetime import datetime

import pytest

from harness import wait_until
from relay import Relay
from technician import GL, JENCO, SHINKO, TWINNO_CHLORINE, TWINNO_PH, done, latest, operated_plant, outcome

plant = pytest.fixture(operated_plant)

HIGH = {"name": "high", "point": "ph", "above": 8.5, "hysteresis": 0.1, "severity": "high"}
LOW = {"name": "low", "point": "ph", "below": 6.5, "severity": "low"}


def ph_meter(plant, *alarms, **mapped):
    meter = plant.add(TWINNO_PH, {"interval": "30ms", "alarms": [dict(alarm) for alarm in alarms], **mapped})
    meter.sim.pin(ph=7)
    return meter


def show(meter, ph, quality=None):
    """Returns once the alarms have seen it. A command's result comes behind their messages."""
    meter.sim.pin(ph=ph)
    meter.reads(ph=quality or ph)
    done(meter.do("get"))


def changes(device, alarm, *keys):
    return [tuple(state[key] for key in keys) for state in device.mqtt.payloads(f"{device.name}/alarm/{alarm}")]


def seconds(state):
    return datetime.fromisoformat(state["ts"]).timestamp()


def test_limits_hysteresis_and_acknowledging(plant):
    meter = ph_meter(plant, HIGH, LOW, {**HIGH, "name": "latched", "latching": True, "severity": "critical"})
    plant.start()
    latest(plant.mqtt, "alarms", active=0, unacknowledged=0, highest_severity=None)
    for ph in (8.5, 8.51, 8.41):
        show(meter, ph)
    meter.alarm("high", active=True, acknowledged=False, shelved=False, suppressed=False, severity="high",
                source="limit", value=8.51, limit=8.5)
    latest(plant.mqtt, "alarms", active=2, unacknowledged=2, highest_severity="critical")
    show(meter, "nan", "bad")
    meter.alarm("high", active=True)

    show(meter, 8.4)
    meter.alarm("high", active=False, acknowledged=False)
    meter.alarm("latched", active=True)
    show(meter, 6.4)
    for name in ("high", "low", "latched"):
        done(meter.do("acknowledge", name=name))
    latest(plant.mqtt, "alarms", active=1, unacknowledged=0, highest_severity="low")
    show(meter, 7)
    assert outcome(meter.do("acknowledge", name="hihg")) == ("rejected", "unknown_name")
    assert changes(meter, "high", "seq", "active", "acknowledged") == \
        [(1, False, True), (2, True, False), (3, False, False), (4, False, True)]
    assert changes(meter, "low", "active", "acknowledged") == \
        [(False, True), (True, False), (True, True), (False, True)]
    assert changes(meter, "latched", "active", "acknowledged") == [(False, True), (True, False), (False, True)]


def test_delays_rate_of_change_and_a_stuck_value(plant):
    meter = ph_meter(plant, {**HIGH, "on_delay": "300ms", "off_delay": "300ms"},
                     {**HIGH, "name": "slow", "on_delay": "1h"},
                     {"name": "jump", "point": "ph", "rate": 1, "per": "300ms"},
                     {"name": "stuck", "point": "ph", "stuck": "500ms"})
    plant.start()
    meter.alarm("stuck", active=True)
    for ph, active in [(9, True), (7, False)]:
        moved = time.time()
        meter.sim.pin(ph=ph)
        assert seconds(meter.alarm("high", active=active)) >= moved + 0.29
    plant.mqtt.wait_count(f"{meter.name}/alarm/stuck", 2, active=False)
    plant.mqtt.wait(f"{meter.name}/alarm/jump", active=True, value=9)
    meter.alarm("jump", active=False)
    assert changes(meter, "slow", "active") == [(False,)]


def test_shelving_and_suppression(plant):
    meter = plant.add(SHINKO, {"interval": "50ms", "alarms": [HIGH]})
    meter.sim.pin(ph=9)
    plant.start()
    meter.alarm("high", active=True)
    done(meter.do("shelve", name="high", duration="1h"))
    meter.alarm("high", active=True, shelved=True)
    latest(plant.mqtt, "alarms", active=0, shelved=1)
    done(meter.do("unshelve", name="high"))
    latest(plant.mqtt, "alarms", active=1, shelved=0)
    done(meter.do("shelve", name="high", duration="200ms"))
    wait_until(lambda: changes(meter, "high", "shelved")[-4:] == [(True,), (False,)] * 2, "the shelving to end")
    assert outcome(meter.do("shelve", name="high", duration="60")) == ("rejected", "bad_request")

    meter.sim.pin(ph=7)
    meter.alarm("high", active=False)
    # Cleansing, and then a calibration begun at the keypad.
    for bits in ({"status2": 0x0100}, {"status1": 0x2000}):
        plant.mqtt.mark()
        meter.sim.set(**bits)
        meter.alarm("high", suppressed=True)
        meter.sim.pin(ph=12)
        meter.reads(ph=12)
        meter.sim.pin(ph=7)
        meter.reads(ph=7)
        meter.sim.set(status1=0, status2=0)
        assert plant.mqtt.wait(f"{meter.name}/alarm/high", suppressed=False)["active"] is False


def test_alarms_from_the_instruments(plant, tmp_path):
    (tmp_path / "own.yaml").write_text("model: own\npoints: [{name: level, input: 0}]\n"
                                       "alarms: [{name: cell_open, input: 1, bit: 7, invalidates: [level]}]\n")
    quick = {"interval": "30ms", "publish": {"on_change": True}}
    shinko, redox, jenco = plant.add(SHINKO, quick), plant.add(SHINKO, quick, meter="orp"), plant.add(JENCO, quick)
    low = {"name": "low", "point": "free_chlorine", "below": 0.2}
    chlorine = plant.add(TWINNO_CHLORINE, {**quick, "alarms": [low]})
    sensor, own = plant.add(GL, quick), plant.add("modbus", {**quick, "model": "own"})
    own.sim.poke({"input:0": [5, 0]})
    plant.start(profile_dirs=[str(tmp_path)])

    for bit, name in enumerate(["response_speed_error", "electrode_sensitivity_error", "asymmetry_potential_error",
                                "standard_solution_error", "ph_10_solution_temperature_error",
                                "temperature_sensor_burnout", "temperature_sensor_short_circuited",
                                "temperature_over_range", "temperature_under_range", "ph_over_range",
                                "ph_under_range"]):
        shinko.sim.set(status1=1 << bit)
        shinko.alarm(name, active=True, source="instrument")
        latest(plant.mqtt, "alarms", active=1, unacknowledged=bit + 1)
    for device, values, name in [(redox, {"orp": 2100}, "orp_over_range"), (redox, {"orp": -2100}, "orp_under_range"),
                                 (jenco, {"conductivity": 50000}, "conductivity_over_range"),
                                 (jenco, {"temperature": 130}, "temperature_over_range"),
                                 (jenco, {"temperature": -20}, "temperature_under_range"),
                                 (sensor, {"free_chlorine": 25}, "free_chlorine_over_range"),
                                 (chlorine, {"free_chlorine": -0.01}, "low"),
                                 (chlorine, {"free_chlorine": 25}, "free_chlorine_over_range")]:
        device.sim.pin(**values)
        device.alarm(name, active=True)
    for sign, name in [("+", "temperature_above_limit"), ("-", "temperature_below_limit")]:
        jenco.sim.set(conductivity_text=f"{sign} LERR")
        jenco.alarm(name, active=True)
    own.sim.poke({"input:1": 0x80})
    own.alarm("cell_open", active=True, source="instrument")
    redox.alarm("orp_over_range", active=False)
    chlorine.alarm("low", active=True)


def test_communication_alarms(plant):
    meter = ph_meter(plant, HIGH, LOW, timeout="150ms", retries=0)
    meter.sim.pin(ph=9)
    port_down = f"_gateway/alarm/port_down_{meter.line.name}"
    plant.start()
    meter.alarm("high", active=True)
    meter.sim.off()
    meter.alarm("offline", active=True, source="communication")
    latest(plant.mqtt, "alarms", active=2, unacknowledged=2)
    meter.sim.on()
    meter.alarm("offline", active=False, acknowledged=False)
    assert changes(meter, "high", "active") == [(False,), (True,)] and changes(meter, "low", "active") == [(False,)]

    latest(plant.mqtt, port_down, active=False)
    meter.line.unplug()
    latest(plant.mqtt, port_down, active=True, acknowledged=False, source="communication")
    done(plant.send("_gateway", "acknowledge", name=port_down.split("/")[-1]).final())
    assert outcome(plant.send("_gateway", "get").final()) == ("rejected", "not_allowed")
    meter.line.plug()
    latest(plant.mqtt, port_down, active=False, acknowledged=True)


def test_a_calibration_falls_due(plant):
    meter = ph_meter(plant, calibration_due="1s")
    plant.start()
    meter.alarm("calibration_overdue", active=True, source="upkeep")
    plant.mqtt.mark()
    done(meter.carry_out("field_calibrate", {"point": "ph", "reference": 7.1}))
    plant.mqtt.wait(f"{meter.name}/alarm/calibration_overdue", active=False)
    due = plant.mqtt.wait(f"{meter.name}/calibration")["next_due"]
    assert plant.mqtt.wait(f"{meter.name}/alarm/calibration_overdue", active=True)["ts"] >= due


def test_a_restart_neither_clears_nor_raises_nor_forgets(plant):
    meter = ph_meter(plant, {**HIGH, "on_delay": "100ms"}, LOW, {**LOW, "name": "latched", "latching": True},
                     {**HIGH, "name": "moved"}, limits={"alarm.moved.limit": {"min": 7.5, "max": 9.5}})
    plant.start()
    assert outcome(meter.set("alarm.moved.limit", 9.6)) == ("rejected", "out_of_range")
    assert done(meter.set("alarm.moved.limit", 9.5))["value"] == 9.5
    show(meter, 6)
    show(meter, 9)
    meter.alarm("high", active=True)
    done(meter.do("acknowledge", name="high"))
    done(meter.do("shelve", name="low", duration="1h"))

    def states():
        return {topic: {**state, "run": None, "seq": None} for topic, state in plant.mqtt.retained("+/alarm/+").items()}

    before = states()
    assert not before[f"{meter.name}/alarm/moved"]["active"] and before[f"{meter.name}/alarm/latched"]["active"]
    for stop in (plant.gateway.kill, plant.gateway.stop):
        stop()
        plant.start()
        show(meter, 9)
        for name in ("high", "low", "latched", "moved"):
            topic = f"{meter.name}/alarm/{name}"
            meter.alarm(name, run=plant.run, seq=1)
            assert states()[topic] == before[topic]
        latest(plant.mqtt, "alarms", active=2, unacknowledged=1, shelved=1)

    meter.mapped["alarms"][3]["above"] = 8.8
    plant.restart()
    meter.alarm("moved", active=True, limit=8.8)
    assert meter.sim.writes == []


@pytest.mark.parametrize("how", ["reload", "restart"])
def test_what_leaves_the_map_leaves_nothing_retained(plant, how):
    stays, goes = ph_meter(plant, HIGH, LOW), ph_meter(plant, HIGH)
    stays.sim.pin(ph=9)
    goes.sim.pin(ph=9)
    plant.start()
    latest(plant.mqtt, "alarms", active=2)
    goes.alarm("high", active=True)
    del stays.mapped["alarms"][0], plant.ports[1], plant.devices[1]
    if how == "reload":
        plant.gateway.reload(plant.ports)
    else:
        plant.restart()
    latest(plant.mqtt, "alarms", active=0, unacknowledged=0)
    wait_until(lambda: not [topic for topic in plant.mqtt.retained() if goes.name in topic or topic.endswith("/high")],
               "the retained messages to be cleared")
    assert f"{stays.name}/alarm/low" in plant.mqtt.retained()


def test_changes_during_an_outage_arrive_with_their_own_times(plant, broker, request):
    relay = Relay(broker)
    request.addfinalizer(relay.close)
    plant.gateway.broker_url = relay.url
    meter = ph_meter(plant, HIGH)
    plant.start()
    meter.alarm("high", active=False)
    relay.cut()
    moments = []
    for ph in (9, 7, 9, 7):
        began = time.time()
        meter.sim.pin(ph=ph)
        meter.sim.wait_requests(3)
        moments.append((began, time.time()))
    relay.mend()

    def by_seq():
        states = {state["seq"]: state for state in plant.mqtt.payloads(f"{meter.name}/alarm/high/#")}
        return [states[seq] for seq in range(2, 6)] if len(states) == 5 else None

    states = wait_until(by_seq, "all four changes")
    assert [state["active"] for state in states] == [True, False, True, False]
    assert all(began - 0.002 <= seconds(state) <= ended for state, (began, ended) in zip(states, moments))
    assert plant.mqtt.retained(f"{meter.name}/alarm/#")[f"{meter.name}/alarm/high"] == states[-1]


def test_a_full_outbox_raises_an_alarm(plant, broker, request):
    relay = Relay(broker)
    request.addfinalizer(relay.close)
    plant.gateway.broker_url = relay.url
    ph_meter(plant, interval="0ms", serial="115200 8E1").sim.set(baud=115200)
    plant.gateway.start({"outbox": {"max_size": "16KiB"}, "ports": plant.ports})
    latest(plant.mqtt, "_gateway/alarm/outbox_dropping", active=False)
    relay.cut()
    plant.gateway.wait_log("(?i)dropp")
    relay.mend()
    latest(plant.mqtt, "_gateway/alarm/outbox_dropping", active=True, source="communication")
    latest(plant.mqtt, "alarms", highest_severity="critical")
