"""The record, and `history`, `journal` and `report`."""

import csv
import io
import itertools
import re
import statistics
import time
from collections import defaultdict

import pytest

from harness.faked_clock import FakedClock
from recorded_outlet import rows_in, seconds


def test_the_report_equals_the_water_through_restarts_a_clock_step_and_midnight(outlet):
    """The water is what the test pins. The readings tell only when it was polled."""
    outlet.gateway.env["TZ"] = "XST-5:30"
    to_evening = 2 * 86400 - int(time.time()) % 86400 - int(5.5 * 3600) - 1800
    clock = FakedClock(outlet.gateway, f"+{to_evening}")
    outlet.map["record"]["period"] = "1d"
    outlet.start()
    for value in (0.8, 0.12, 0.07, 0.5):
        outlet.hold(value)
    outlet.gateway.stop()
    outlet.start().hold(0.93)
    outlet.meter.off()
    outlet.mqtt.wait("outlet/availability", state="offline")
    outlet.meter.pin(free_chlorine=0.6).on()
    outlet.hold(0.6)
    clock.set(f"+{to_evening + 3600}")
    for value in (0.6, 0.19, 0.2, 1.4):
        outlet.hold(value)
    outlet.gateway.stop()
    outlet.mqtt.wait("status", state="offline")

    polls = [(seconds(each["ts"]), each["values"]["free_chlorine"]["value"]) for each in outlet.readings()]
    days = defaultdict(list)
    for at, value in polls:
        if value is not None:
            days[time.strftime("%Y-%m-%d", time.gmtime(at + 5.5 * 3600))].append(value)
    assert [(min(values), max(values)) for values in days.values()] == [(0.07, 0.93), (0.19, 1.4)]

    page = outlet.report("--from", min(days), "--to", max(days)).read_text()
    section = re.search(r'data-point="free_chlorine">(.*?)</section>', page, re.DOTALL)[1]
    by_day, excursions, gaps = map(rows_in, re.split("<h3>(?:Excursions|Gaps)</h3>", section))
    assert [row[0] for row in by_day] == list(days)
    for row, values in zip(by_day, days.values()):
        assert [float(cell) for cell in row[1:4]] == pytest.approx(
            [min(values), statistics.mean(values), max(values)], abs=0.0006)
    # A machine that stalls may cut an excursion in two, so each is held against the polls at its ends.
    changes = [(later[0], later[1] < 0.2) for earlier, later in itertools.pairwise(polls)
               if None not in (earlier[1], later[1]) and (earlier[1] < 0.2) != (later[1] < 0.2)]
    assert [is_start for _, is_start in changes] == [True, False, True, False]
    assert [seconds(row[0]) for row in excursions if "first seen" not in row[5]] == [at for at, _ in changes[::2]]
    assert [seconds(row[1]) for row in excursions if "gap" not in row[5]] == [at for at, _ in changes[1::2]]
    for began, ended, duration, limit, *_ in excursions:
        assert float(duration.split()[-2]) == pytest.approx(seconds(ended) - seconds(began), abs=0.06)
        assert limit == "below 0.2"
    assert min(float(row[4]) for row in excursions) == 0.07
    step, = [row for row in gaps if "clock" in row[3]]
    assert seconds(step[1]) - seconds(step[0]) == pytest.approx(3600, abs=5)
    assert [at for at, value in polls for row in gaps if value and seconds(row[0]) < at < seconds(row[1])] == []
    assert "No regulator has approved" in page


@pytest.mark.threads
def test_history_beside_a_running_gateway_and_after_a_kill(outlet):
    outlet.device["publish"] = {"summary": "1s"}
    outlet.start().wait_for_record()
    stored = outlet.history()
    published = outlet.mqtt.wait("outlet/summary/#", ts=stored[0]["ts"])
    assert stored[0]["values"]["free_chlorine"] == pytest.approx(published["values"]["free_chlorine"], abs=0.002)

    table = outlet.gateway.cli("history", "outlet", "free_chlorine").stdout
    assert re.search(r"FROM +MIN +MEAN +MAX +GOOD\n[-\d]+ [:\d]+ +0.8 +0.80 +0.8 ", table), table
    text = outlet.gateway.cli("history", "outlet", "free_chlorine", "--csv", "--every", "1h", "--from", "1d").stdout
    row = next(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))
    assert (row["point"], row["min"], row["unit"], row["ts"][13:]) == ("free_chlorine", "0.8", "mg/L", ":00:00.000Z")
    outlet.gateway.kill()
    assert outlet.history()[:len(stored) - 1] == stored[:-1]

    for arguments, cause in [(["history", "outlte"], 'did you mean "outlet"'),
                             (["history", "outlet", "ph"], "no point"),
                             (["history", "outlet", "--from", "3/11/26"], "not a time"),
                             (["history", "outlet", "--every", "1500ms"], "multiple"),
                             (["journal", "--from", "today", "--to", "2d"], "earlier"),
                             (["report", "--month", "11", "-o", "-"], "not a month"),
                             (["report", "--month", "2190-01", "-o", "-"], "before this period begins"),
                             (["report", "-o", outlet.gateway.config], "no HTML file")]:
        done = outlet.gateway.cli(*arguments)
        assert (done.returncode, done.stdout) == (2, "") and cause in done.stderr, done.stderr


@pytest.mark.threads
def test_a_record_that_cannot_be_written_stops_nothing_and_loses_nothing(outlet):
    blocker = outlet.gateway.state_dir / "record.db"
    blocker.mkdir(parents=True)
    outlet.start().hold(0.33, 2)
    outlet.meter.pin(free_chlorine=0.8)
    assert "record.db" in outlet.mqtt.wait("_gateway/alarm/store_fault", active=True)["message"]
    outlet.hold(0.8, 2)
    blocker.rmdir()
    outlet.gateway.stop()
    assert min(summary["values"]["free_chlorine"]["min"] for summary in outlet.history()) == 0.33


def test_calibrations_checks_and_setpoints_in_the_report_and_as_csv(outlet):
    outlet.start()
    signed = {"user": "=cmd|calc", "comment": 'DPD, "fresh"\nreagent'}
    for action, fields in [
            ("run", {"name": "check_sample", "args": {"point": "free_chlorine", "reference": 0.9}}),
            ("run", {"name": "field_calibrate", "args": {"point": "free_chlorine", "reference": 0.9}}),
            ("run", {"name": "field_calibrate", "args": {"point": "free_chlorine", "reference": 1.0}}),
            ("set", {"name": "alarm.low.limit", "value": 1.5})]:
        assert outlet.mqtt.command("outlet", action, **fields, **signed).final()["status"] == "done"
    outlet.mqtt.wait("outlet/alarm/low", active=True)
    outlet.gateway.stop()

    page = outlet.report().read_text()
    calibrations, checks, setpoints = (rows_in(re.search(f'id="{name}">(.*?)</section>', page, re.DOTALL)[1])
                                       for name in ("calibrations", "checks", "setpoints"))
    assert [row for row in calibrations if row[0].startswith("Reading")] == [
        ["Reading at 0.9 mg/L", "0.8 mg/L", "0.9 mg/L"], ["Reading at 1 mg/L", "0.9 mg/L", "1 mg/L"]]
    signature = ["=cmd|calc", 'DPD, "fresh" reagent']
    assert [row[3:] for row in checks] == [["0.8 mg/L", "0.9 mg/L", "-0.1 mg/L", *signature]]
    assert [row[2:] for row in setpoints] == [["alarm.low.limit", "0.2", "1.5", "done", *signature]]
    assert "below 1.5" in page

    def journal(*arguments):
        return list(csv.DictReader(io.StringIO(outlet.gateway.cli("journal", "--csv", *arguments).stdout)))

    check = journal("--from", "1h")[0]
    assert (check["deviation"], check["user"], check["comment"]) == ("-0.1", "'=cmd|calc", signature[1])
    assert journal("--to", "1h") == [] and journal("--audit", "--to", "today")[-1]["new"] == "1.5"
    assert [(row["name"], row["active"]) for row in journal("--alarms")] == [("low", "true")]


def test_the_report_has_what_an_unset_clock_dated_and_an_alarm_that_a_crash_took_from_the_record(outlet):
    clock = FakedClock(outlet.gateway, "-50y")
    outlet.start()
    assert outlet.mqtt.command("outlet", "set", name="alarm.low.limit", value=0.3).final()["status"] == "done"
    clock.set("+0")
    outlet.hold(0.8, 2)
    outlet.gateway.stop()
    outlet.start().wait_for_record()
    outlet.meter.pin(free_chlorine=0.11)
    outlet.mqtt.wait("outlet/alarm/low", active=True)
    outlet.gateway.kill()
    page = outlet.report().read_text()
    assert "while the clock was not set" in page and ["alarm.low.limit", "0.2", "0.3"] in [
        row[2:5] for row in rows_in(page)]
    # Unless the record's next write came just in time.
    assert re.search("Alarms that the figures lack.*0.11|1&times; below 0.3", page, re.DOTALL)


def test_a_slow_interval_is_no_gap_and_a_misspelt_zone_is_told(outlet):
    outlet.device["interval"] = "2500ms"
    outlet.start().hold(0.8, 2)
    outlet.gateway.stop()
    done = outlet.gateway.cli("history", "outlet", "free_chlorine", env={"TZ": "Europe/Berln"})
    assert done.stdout.count(" 0.80 ") >= 2 and "no good value" not in done.stdout
    assert "Europe/Berln" in done.stderr
