"""Calibrations that end as a correction in the gateway."""

import pytest

from technician import GL, TWINNO_CHLORINE, TWINNO_ORP, TWINNO_PH, done, latest, operated_plant, outcome

plant = pytest.fixture(operated_plant)

QUICK = {"interval": "50ms", "stable_for": "150ms", "publish": {"on_change": True, "heartbeat": "250ms"}}
POINTS = {TWINNO_PH: "ph", TWINNO_ORP: "orp", TWINNO_CHLORINE: "free_chlorine"}
PROCEDURES = {TWINNO_PH: "calibrate_ph", TWINNO_ORP: "calibrate_orp", TWINNO_CHLORINE: "calibrate_standards"}


def add(plant, model, celsius=25, **mapped):
    device = plant.add(model, {**QUICK, **mapped})
    device.sim.pin(temperature=celsius)
    device.model, device.point = model, POINTS[model]
    return device


def calibrate(device, args, shown):
    def dip(value):
        def move_sensor():
            device.sim.pin(**{device.point: value})
            assert settled(device, value)["reason"] == "calibrating"
        return move_sensor

    step = "buffer" if device.model == TWINNO_PH else "standard"
    return device.carry_out(PROCEDURES[device.model], args,
                            **{f"{step}_{number}": dip(value) for number, value in enumerate(shown, 1)})


def settled(device, shown):
    def has_it(reading):
        sample = reading["values"][device.point]
        return sample.get("uncorrected", sample["value"]) == shown

    return device.mqtt.wait_next(f"{device.name}/reading", has_it)["values"][device.point]


def published_for(device, shown):
    device.sim.pin(**{device.point: shown})
    return settled(device, shown)


def test_corrections_are_applied_and_outlast_a_restart(plant):
    # model, degC, args, what the meter shows in each standard, what those truly are, and (shown, corrected) pairs
    table = [(TWINNO_PH, 25, {"buffers": "usa"}, [7.1, 4.25], [7, 4], [(7.1, 7), (9, 9)]),
             (TWINNO_PH, 10, {"buffers": "nist", "points": 3}, [7, 9.28, 4.1], [6.92, 9.32, 4],
              [(7, 6.92), (9.28, 9.32), (4.1, 4), (8.14, 8.12)]),
             (TWINNO_PH, 25, {"buffers": "usa", "electrode": "antimony"}, [7, 4.45], [7, 4], [(5.3, 5)]),
             (TWINNO_ORP, 25, {"standard": 235}, [221], [235], [(400, 414)]),
             (TWINNO_CHLORINE, 25, {"standards": [2]}, [1.6], [2], [(0.8, 1), (0, 0)]),
             (TWINNO_CHLORINE, 25, {"standards": [0.01]}, [0.015], [0.01], [(2, 1.995)]),
             (TWINNO_CHLORINE, 25, {"standards": [0.01, 2, 5, 10, 20]}, [0.02, 1.9, 4.9, 9.5, 19], [0.01, 2, 5, 10, 20],
              [(1.9, 2), (7.2, 7.5)])]
    cases = [(add(plant, model, celsius), *rest) for model, celsius, *rest in table]
    plant.start()

    def check(device, args, shown, standards, pairs):
        for uncorrected, value in pairs:
            sample = published_for(device, uncorrected)
            assert (sample["value"], sample["uncorrected"], sample["quality"]) == (value, uncorrected, "good")
        assert device.sim.writes == []

    def story(device, args, shown, standards, pairs):
        result = done(calibrate(device, args, shown))
        assert "gateway only" in result["message"]
        record = latest(plant.mqtt, f"{device.name}/calibration", id=result["id"], outcome="done", standards=standards)
        assert (record["in"], record["before"]) == ("gateway", {"slope": 1, "offset": 0})
        check(device, args, shown, standards, pairs)

    plant.side_by_side(story, cases)
    plant.gateway.kill()
    plant.start()
    plant.side_by_side(check, cases)
    assert len(plant.mqtt.retained("+/calibration")) == len(cases)


def test_a_poor_calibration_is_refused_and_changes_nothing(plant):
    # model, degC, args, what the meter shows, a word of the reason, and whether the slope is to blame
    table = [(TWINNO_PH, 25, {"buffers": "usa"}, [7, 4.33], "slope of 0.89", True),
             (TWINNO_PH, 25, {"buffers": "usa", "electrode": "antimony"}, [7, 4.63], "slope of 0.79", True),
             (TWINNO_PH, 25, {"buffers": "nist"}, [6.86, 10.01], "slope", True),
             (TWINNO_PH, 25, {"buffers": "usa"}, [4], "not the pH 7.00 buffer", False),
             (TWINNO_PH, 25, {"buffers": "usa"}, [7, 7], "not the pH 4.00 or 10.01 buffer", False),
             (TWINNO_PH, 25, {"buffers": "usa", "points": 3}, [7, 4, 4], "not the pH 10.01 buffer", False),
             (TWINNO_PH, 95, {"buffers": "usa"}, [7], "temperature", False),
             (TWINNO_ORP, 25, {"standard": 235}, [420], "from the standard", False),
             (TWINNO_CHLORINE, 25, {"standards": [0]}, [1.5], "from the standard", False),
             (TWINNO_CHLORINE, 25, {"standards": [2, 5]}, [2, 2], "slope", True)]
    cases = [(add(plant, model, celsius), *rest) for model, celsius, *rest in table]
    plant.start()

    def story(device, args, shown, words, poor_slope):
        result = calibrate(device, args, shown)
        assert outcome(result) == ("failed", "calibration_failed") and words in result["error"]["message"]
        device.alarm("calibration_failed", active=True)
        device.alarm("calibration_poor_slope", active=poor_slope)
        assert "uncorrected" not in published_for(device, 5)

    plant.side_by_side(story, cases)


def test_a_calibration_that_ends_early_leaves_no_correction(plant):
    aborted, unplugged = add(plant, TWINNO_PH, stable_for="1h"), add(plant, TWINNO_PH, stable_for="1h", retries=0)
    forgotten = add(plant, TWINNO_PH, operator_timeout="200ms")
    plant.start()
    runs = {device: device.begin("calibrate_ph", buffers="usa") for device in plant.devices}
    for device in (aborted, unplugged):
        runs[device].wait("waiting")
        done(device.do("continue"))
        runs[device].wait("running", step="stabilize")
    done(aborted.do("abort"))
    unplugged.sim.off()
    runs[unplugged].wait("waiting", step="return_sensor")
    unplugged.sim.on()
    done(unplugged.do("continue"))
    assert outcome(runs[unplugged].final()) == ("failed", "offline")
    assert runs[aborted].final()["status"] == runs[forgotten].final()["status"] == "aborted"
    for device in (aborted, forgotten):
        assert device.reads(ph="uncertain")["ph"]["reason"] == "calibration_unfinished"
        device.confirm_back()
    for device in plant.devices:
        assert "uncorrected" not in device.reads(ph="good")["ph"]


def test_field_calibration_and_clearing_it(plant):
    meter = add(plant, TWINNO_PH, alarms=[{"name": "ph_high", "point": "ph", "above": 7.1}])
    sensor = plant.add(GL, QUICK, calibration_time=0.2)
    meter.sim.pin(ph=7)
    sensor.sim.pin(free_chlorine=0.8)
    sensor.point = "free_chlorine"
    plant.start()

    done(meter.carry_out("field_calibrate", {"point": "ph", "reference": 7.2, "adjust": "offset"}))
    meter.alarm("ph_high", active=True, value=7.2)
    assert published_for(meter, 6)["value"] == 6.2
    for args, expected in [({"point": "ph", "reference": 72}, ("rejected", "out_of_range")),
                           ({"point": "redox", "reference": 7}, ("rejected", "bad_request")),
                           ({"point": "ph", "reference": 1, "adjust": "slope"}, ("failed", "calibration_failed"))]:
        assert outcome(meter.carry_out("field_calibrate", args)) == expected
    assert published_for(meter, 8)["value"] == 8.2
    done(meter.carry_out("clear_correction"))
    plant.restart()
    assert "uncorrected" not in published_for(meter, 7)

    done(meter.carry_out("field_calibrate", {"point": "temperature", "reference": 10, "force": True}))
    result = done(calibrate(meter, {"buffers": "usa"}, [7, 4]))
    plant.mqtt.wait(f"{meter.name}/calibration", id=result["id"], standards=[7.06, 4])

    done(sensor.carry_out("field_calibrate", {"point": "free_chlorine", "reference": 1, "adjust": "slope"}))
    assert published_for(sensor, 1.6)["value"] == 2
    # The correction was made for the sensor's old slope.
    done(sensor.carry_out("calibrate_slope", {"standard": 2}))
    assert "uncorrected" not in sensor.reads(free_chlorine=2)["free_chlorine"]
