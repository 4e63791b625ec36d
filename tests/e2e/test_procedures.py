"""Procedures that the instruments carry out themselves."""

import re

import pytest

from harness import wait_until
from technician import GL, JENCO, SHINKO, TWINNO_PH, done, latest, operated_plant, outcome

plant = pytest.fixture(operated_plant)

PH_WRITES = [(0x08, 1), (0x09, 1), (0x09, 2), (0x09, 3), (0x09, 4), (0x08, 0)]
ORP = {"meter": "orp"}
CALIBRATED = {0x19: 2, 0x1C: 900}

# name: model, how it is simulated, procedure, args, trims, and the writes that its manual asks for
PROCEDURES = {
    "calibrate_ph": (SHINKO, {}, "calibrate_ph", {}, {}, PH_WRITES),
    "calibrate_ph_manual": (SHINKO, {}, "calibrate_ph_manual", {},
                            {"first_value": {"raw": 686}, "second_value": {"raw": 401}},
                            [(0x03, 1), (0x08, 1), (0x09, 1), (0x0A, 686), (0x09, 2), (0x09, 3), (0x0B, 401), (0x09, 4),
                             (0x08, 0)]),
    "adjust_orp": (SHINKO, ORP, "adjust_orp", {}, {"trim": {"value": -12}}, [(0x0E, 1), (0x0F, 0xFFF4), (0x0E, 0)]),
    "correct_orp_span": (SHINKO, ORP, "correct_orp_span", {}, {"trim": {"value": 104}},
                         [(0x10, 1), (0x11, 104), (0x10, 0)]),
    "trim_output_1": (SHINKO, {}, "trim_output", {"output": 1},
                      {"trim_zero": {"value": -0.25}, "trim_span": {"value": 1.5}},
                      [(0x11B, 1), (0x11C, 0xFFE7), (0x11B, 2), (0x11D, 150), (0x11B, 0)]),
    "trim_output_2": (SHINKO, ORP, "trim_output", {"output": 2}, {"trim_zero": {"raw": 7}, "trim_span": {"value": 5}},
                      [(0x11E, 1), (0x11F, 7), (0x11E, 2), (0x120, 500), (0x11E, 0)]),
    "clean": (SHINKO, {"cleaning_time": 3, "restore_time": 0.1}, "clean", {}, {}, [(0x5B, 1)]),
    "calibrate_slope": (GL, {"slope": 0.96}, "calibrate_slope", {"standard": 4.35}, {}, [(0x43, 435)]),
    "calibrate_zero": (GL, {}, "calibrate_zero", {}, {}, [(0x43, 1)]),
    "clear_calibration": (GL, {}, "clear_calibration", {}, {}, [(0x43, 0x7FFF)]),
    "factory_reset": (GL, {}, "factory_reset", {}, {}, [(0x40, 0x50), (0x41, 0x7FFF)]),
}
# Writes that only choose a mode, and so may be repeated.
MODE_REGISTERS = {0x03, 0x08, 0x0E, 0x10, 0x11B, 0x11E, 0x40}


def prepare(plant, case, mapped=None, **simulated):
    model, keys = PROCEDURES[case][:2]
    device = plant.add(model, mapped, **{"calibration_time": 1.5, **keys, **simulated})
    if model == GL:
        device.sim.poke(CALIBRATED)
    return device


def carry_out(device, case):
    procedure, args, trims = PROCEDURES[case][2:5]
    return device.carry_out(procedure, args, **trims)


@pytest.mark.threads
def test_each_procedure_writes_what_its_manual_says(plant):
    cases = [(prepare(plant, case, {"timeout": "2s"}), case) for case in PROCEDURES]
    cases += [(prepare(plant, "calibrate_ph", {"timeout": "2s"}, protocol=protocol), "calibrate_ph")
              for protocol in ("modbus-rtu", "modbus-ascii")]
    plant.start()

    def story(device, case):
        result = done(carry_out(device, case))
        assert device.sim.writes == PROCEDURES[case][-1]
        if case == "clean":
            assert device.reads(cleaning=True)["ph"]["reason"] == "cleaning"
            assert outcome(carry_out(device, case)) == ("rejected", "not_allowed")
        elif not case.startswith("trim"):
            record = device.mqtt.wait(f"{device.name}/calibration", id=result["id"], outcome="done", procedure=case)
            assert record["in"] == "instrument" and record["after"] == result["value"]
            assert None not in [*record["before"].values(), *record["after"].values()]
        device.wait_measuring()

    plant.side_by_side(story, cases)
    slope = next(device for device, case in cases if case == "calibrate_slope")
    record = latest(plant.mqtt, f"{slope.name}/calibration")
    assert (record["standards"], record["before"]["slope"], record["after"]["slope"]) == ([4.35], 90, 96)


@pytest.mark.parametrize("names", [list(PROCEDURES)[:2], list(PROCEDURES)[2:]], ids=["ph", "others"])
def test_a_lost_acknowledgement_at_each_write(plant, names):
    cases = [(prepare(plant, case, {"interval": "1s"}, calibration_time=3), case, write)
             for case in names for write in PROCEDURES[case][-1]]
    plant.start()

    def story(device, case, lost):
        device.sim.fault("lose_ack", register=lost[0], value=lost[1])
        result = carry_out(device, case)
        expected = PROCEDURES[case][-1]
        if case == "calibrate_ph" and lost in [(0x09, 2), (0x09, 4)]:
            # No status bit shows these two.
            assert result["status"] == "unknown", result
            expected = [*expected[:expected.index(lost) + 1], (0x08, 0)]
        else:
            done(result)
        writes = device.sim.writes
        assert device.sim.state["faults_pending"] == 0
        assert [write for before, write in zip([None, *writes], writes)
                if write != before or write[0] not in MODE_REGISTERS] == expected
        device.wait_measuring()

    plant.side_by_side(story, cases)


def test_a_trigger_that_did_nothing_is_not_done_and_not_sent_again(plant):
    triggers = {"calibrate_ph": 0x09, "clean": 0x5B, "calibrate_slope": 0x43, "clear_calibration": 0x43,
                "factory_reset": 0x41}
    cases = [(prepare(plant, case), case, register, fault)
             for case, register in triggers.items() for fault in ("miss", "ignore_write")]
    plant.start()

    def story(device, case, register, fault):
        device.sim.fault(fault, register=register, **({"on": "write"} if fault == "miss" else {}))
        assert outcome(carry_out(device, case)) == ("unknown", "verify_failed")
        assert register not in dict(device.sim.writes)
        assert device.sim.mode == "measuring"

    plant.side_by_side(story, cases)


def test_each_failure_of_a_shinko_calibration(plant):
    errors = {"response_speed": "response_speed_error", "electrode_sensitivity": "electrode_sensitivity_error",
              "asymmetry_potential": "asymmetry_potential_error", "standard_solution": "standard_solution_error",
              "ph10_temperature": "ph_10_solution_temperature_error",
              "temperature_sensor_burnout": "temperature_sensor_burnout",
              "temperature_sensor_short": "temperature_sensor_short_circuited",
              "temperature_high": "temperature_over_range", "temperature_low": "temperature_under_range",
              "over_range": "ph_over_range", "under_range": "ph_under_range"}
    cases = [(prepare(plant, "calibrate_ph", {"timeout": "2s"}, calibration_error=error,
                      calibration_error_point=1 + index % 2), "calibrate_ph", alarm)
             for index, (error, alarm) in enumerate(errors.items())]
    manual = prepare(plant, "calibrate_ph_manual", calibration_error="temperature_high", calibration_error_point=2)
    cases.append((manual, "calibrate_ph_manual", "temperature_over_range"))
    for case, millivolts, alarm in [("adjust_orp", 2500, "orp_over_range"),
                                    ("correct_orp_span", -2500, "orp_under_range")]:
        cases.append((prepare(plant, case), case, alarm))
        cases[-1][0].sim.pin(orp=millivolts)
    plant.start()

    def story(device, case, alarm):
        result = carry_out(device, case)
        assert outcome(result) == ("failed", "calibration_failed") and f"({alarm})" in result["error"]["message"]
        assert device.sim.mode == "measuring" and device.sim.writes[-1] == PROCEDURES[case][-1][-1]
        assert (0x09, 4) not in device.sim.writes
        device.mqtt.wait(f"{device.name}/calibration", id=result["id"], outcome="failed")
        device.alarm("calibration_failed", active=True, acknowledged=False, source="upkeep")
        device.alarm("calibration_poor_slope", active=alarm == "electrode_sensitivity_error")

    plant.side_by_side(story, cases)


def test_each_failure_of_a_gl_calibration(plant):
    words = {"no_standard": "recognise", "unstable": "not stable", "out_of_limits": "limits"}
    cases = [(prepare(plant, case, calibration_time=0.3, calibration_error=error), case, error)
             for case in ("calibrate_slope", "calibrate_zero") for error in words]
    plant.start()

    def story(device, case, error):
        result = carry_out(device, case)
        assert outcome(result) == ("failed", "calibration_failed") and words[error] in result["error"]["message"]
        assert device.sim.writes == PROCEDURES[case][-1]
        device.alarm("calibration_poor_slope", active=error == "out_of_limits")

        device.sim.set(calibration_error="none")
        done(carry_out(device, case))
        device.alarm("calibration_failed", active=False, acknowledged=False)
        device.alarm("calibration_poor_slope", active=False)

    plant.side_by_side(story, cases)


def test_procedures_that_cannot_begin(plant):
    sensor, meter = plant.add(GL, {"commands": "operate"}), plant.add(SHINKO)
    plant.start()
    for device, procedure, args, code in [
            (sensor, "calibrate_zero", {}, "not_allowed"), (sensor, "clear_calibration", {}, "not_allowed"),
            (sensor, "factory_reset", {}, "not_allowed"), (sensor, "calibrate_slope", {}, "bad_request"),
            (sensor, "calibrate_slope", {"standard": 0.01}, "out_of_range"),
            (sensor, "calibrate_slope", {"standard": 327.67}, "out_of_range"),
            (sensor, "calibrate_slope", {"standard": "1,5"}, "bad_request"),
            (sensor, "calibrate_slope", {"standard": 5, "points": 2}, "bad_request"),
            (meter, "adjust_orp", {}, "unknown_name"), (meter, "trim_output", {"output": 3}, "bad_request"),
            (meter, "trim_output.2", {"output": 2}, "unknown_name")]:
        assert outcome(device.begin(procedure, **args).final()) == ("rejected", code), (procedure, args)
    for action in ("continue", "abort"):
        assert outcome(meter.do(action)) == ("rejected", "bad_request")

    meter.sim.set(setting_mode=True)
    assert outcome(meter.carry_out("calibrate_ph")) == ("failed", "keypad_in_use")
    assert sensor.sim.writes == meter.sim.writes == []


def test_a_calibration_reserves_its_instrument_and_not_the_port(plant):
    alarm = {"name": "ph_low", "point": "ph", "below": 6}
    meter = plant.add(SHINKO, {"interval": "50ms", "timeout": "2s", "alarms": [alarm]}, protocol="modbus-rtu",
                      calibration_time=1.5)
    neighbour = plant.add(TWINNO_PH, {"interval": "50ms"}, line=meter.line, address=2)
    plant.start()
    run = meter.begin("calibrate_ph")
    meter.go_to(run, "first_standard")
    assert meter.sim.writes == []
    for step, buffer in [("second_standard", 6.86), ("return_sensor", 4.01)]:
        meter.sim.pin(ph=buffer)
        values = meter.reads(ph=buffer)
        assert (values["ph"]["quality"], values["ph"]["reason"]) == ("uncertain", "calibrating")
        assert values["evt1_output"]["quality"] == "good"
        assert outcome(meter.set("evt1_value", 7)) == outcome(meter.begin("clean").final()) == ("rejected", "busy")
        assert outcome(meter.do("continue", args={"value": 1})) == ("rejected", "bad_request")
        assert meter.get("evt1_value") == 8

        first = len(plant.mqtt.messages())
        meter.go_to(run, step)
        meanwhile = plant.mqtt.messages()[first:]
        assert sum(message.topic == f"{neighbour.name}/reading" for message in meanwhile) >= 3
        assert {message.json["values"]["ph"]["quality"] for message in meanwhile
                if message.topic == f"{meter.name}/reading"} == {"uncertain"}
    meter.alarm("ph_low", suppressed=True)
    meter.sim.pin(ph=7.2)
    assert meter.reads(ph=7.2)["ph"]["quality"] == "uncertain"
    done(meter.follow(run))
    meter.reads(ph="good")
    meter.alarm("ph_low", suppressed=False)
    assert not any(state["active"] for state in plant.mqtt.payloads(f"{meter.name}/alarm/ph_low"))


def caught_midway(plant, mapped=None):
    """Devices, each with a function that takes it into a mode and gives the command that still runs."""
    def waiting_at(case, step):
        def enter(device):
            run = device.begin(PROCEDURES[case][2], **PROCEDURES[case][3])
            device.go_to(run, step)
            return run
        return prepare(plant, case, mapped), enter

    def busy_in(case, step, **simulated):
        def enter(device):
            run = device.begin(PROCEDURES[case][2], **PROCEDURES[case][3])
            run.wait("waiting")
            done(device.do("continue"))
            run.wait("running", step=step)
            return run
        return prepare(plant, case, mapped, calibration_time=600, **simulated), enter

    return [waiting_at("calibrate_ph", "second_standard"), waiting_at("calibrate_ph_manual", "first_value"),
            waiting_at("adjust_orp", "trim"), waiting_at("correct_orp_span", "trim"),
            waiting_at("trim_output_1", "trim_zero"), waiting_at("trim_output_2", "trim_span"),
            busy_in("calibrate_ph", "first_point")]


@pytest.mark.parametrize("end", ["abort", pytest.param("sigterm", marks=pytest.mark.threads), "kill"])
def test_no_instrument_is_left_in_a_mode(plant, end):
    cases = caught_midway(plant, {"timeout": "2s"})
    plant.start()
    runs = {}
    plant.side_by_side(lambda device, enter: runs.update({device: enter(device)}), cases)
    assert "measuring" not in [device.sim.mode for device in runs]

    if end == "abort":
        plant.side_by_side(lambda device, _: done(device.do("abort")), cases)
    elif end == "sigterm":
        plant.gateway.stop()
    else:
        plant.gateway.kill()
        plant.start()
    for device, run in runs.items():
        assert outcome(run.final()) == ("aborted", "interrupted")
        if end == "kill":
            device.wait_measuring()
        assert device.sim.mode == "measuring"
        if end != "sigterm":
            if run.results[-1].get("sensor_out", run.results[-2].get("sensor_out")):
                device.confirm_back()
            device.reads(**{"orp" if device.sim.state["holding"].get("101") else "temperature": "good"})


@pytest.mark.parametrize("end", ["abort", "sigterm", "kill"])
def test_a_gl_calibration_cannot_be_cancelled_so_its_true_outcome_is_recorded(plant, end):
    sensor = prepare(plant, "calibrate_slope", {"timeout": "2s"}, calibration_time=6)
    plant.start()
    run = sensor.begin("calibrate_slope", standard=2)
    run.wait("waiting")
    done(sensor.do("continue"))
    run.wait("running", step="calibrate")
    sensor.sim.wait_requests(10)
    if end == "abort":
        assert "too late" in done(sensor.do("abort"))["message"] and sensor.sim.mode == "measuring"
        assert done(run.final())["sensor_out"]
    else:
        plant.gateway.stop() if end == "sigterm" else plant.gateway.kill()
        plant.start()
        assert outcome(run.final()) == ("aborted", "interrupted")
    record = latest(plant.mqtt, f"{sensor.name}/calibration", id=run.id, outcome="done", standards=[2])
    assert (record["before"]["slope"], record["after"]["slope"], sensor.sim.writes) == (90, 96, [(0x43, 200)])
    sensor.confirm_back()
    sensor.reads(free_chlorine="good")


def test_an_abort_just_before_the_trigger_keeps_it_off_the_wire(plant):
    sensor = plant.add(GL, {"timeout": "10s"})
    plant.start()
    plant.mqtt.wait(f"{sensor.name}/settings")
    run = sensor.begin("calibrate_slope", standard=2)
    run.wait("waiting")
    # The slope is the last thing that is read before the trigger.
    sensor.sim.fault("delay", register=0x1C, time=2)
    done(sensor.do("continue"))
    sensor.sim.wait_faults()
    done(sensor.do("abort"))
    assert run.final()["status"] == "aborted" and sensor.sim.writes == []


def test_an_operator_who_does_not_return(plant):
    cases = caught_midway(plant, {"timeout": "2s", "operator_timeout": "3s"})[:6]
    plant.start()

    def story(device, enter):
        result = enter(device).final()
        assert result["status"] == "aborted" and "within 3s" in result["error"]["message"]
        assert device.sim.mode == "measuring"

    plant.side_by_side(story, cases)


def test_a_mode_that_cannot_be_left_at_once_is_left_later(plant):
    def story(device, hinder, relent):
        run = device.begin("adjust_orp")
        device.go_to(run, "trim")
        hinder(device.sim)
        assert device.do("abort")["status"] == "unknown"
        assert "keeps trying" in run.final()["error"]["message"]
        assert outcome(device.set("evt1_type", "no_action")) == ("rejected", "busy")
        relent(device.sim)
        device.wait_measuring()
        device.confirm_back()
        device.reads(orp="good")

    cases = [(prepare(plant, "adjust_orp"), lambda sim: sim.set(setting_mode=True),
              lambda sim: sim.set(setting_mode=False)),
             (prepare(plant, "adjust_orp", {"timeout": "250ms", "retries": 1}), lambda sim: sim.off(),
              lambda sim: sim.on())]
    plant.start()
    plant.side_by_side(story, cases)


def test_jenco_keys_are_pressed_once_and_the_password_stays_secret(plant):
    meter = plant.add(JENCO, password="+07391")
    plant.start(log_level="trace")
    keys = ["mode", "light", "cal", "down", "up", "enter", "mode_long"]
    shown = [done(meter.carry_out("press_key", {"key": key}))["value"] for key in keys]
    assert [reply["page"] for reply in shown] == [0, 0, 3, 3, 3, 3, 0]
    assert (shown[0]["main_display"], shown[3]["display"], shown[5]["saved"]) == ("tds", "RANG08", True)
    assert outcome(meter.carry_out("press_key", {"key": "reset"})) == ("rejected", "bad_request")

    meter.sim.set(page=6, option=4)
    assert done(meter.carry_out("press_key", {"key": "light"}))["value"]["display"] == "******"
    for fault in ("lose_ack", "corrupt"):
        meter.sim.fault(fault, register=17)
        assert meter.carry_out("press_key", {"key": "light"})["status"] == "unknown"
    assert meter.sim.keys == [*keys, "light", "light", "light"]

    meter.sim.fault("noise_after", register=6)
    assert "password" not in done(meter.do("get"))["values"]
    assert outcome(meter.do("get", name="password")) == ("rejected", "unknown_name")
    wait_until(lambda: "read page 6" in plant.gateway.log, "the page in the trace")
    plant.gateway.stop()
    written = [path.read_bytes() for path in plant.gateway.folder.rglob("*") if path.is_file()]
    for data in [*written, *(message.payload for message in plant.mqtt.messages())]:
        assert not re.search(rb"\+07391|[\":] ?0?7391\b|37 ?33 ?39 ?31", data)
