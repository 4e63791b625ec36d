"""`publish.summary` and `publish.readings`."""

import re
import statistics
import time

import pytest

from harness import PERSISTENT, wait_until
from harness.faked_clock import FakedClock
from recorded_outlet import Outlet, seconds


def chlorine(message):
    return message["values"]["free_chlorine"]


@pytest.mark.threads
def test_a_summary_is_of_its_periods_good_readings_and_a_gap_has_none(outlet):
    outlet.device["publish"] = {"summary": "1s"}
    outlet.start()
    for value in (0.8, 0.31, 1.27):
        outlet.hold(value, 7)
    outlet.meter.off()
    empty = outlet.mqtt.wait_next("outlet/summary", lambda summary: chlorine(summary)["min"] is None)
    assert chlorine(empty) == {"min": None, "mean": None, "max": None, "unit": "mg/L", "good": 0}

    readings = outlet.readings()
    summaries = sorted({each["seq"]: each for each in outlet.mqtt.payloads("outlet/summary/#")}.values(),
                       key=lambda summary: summary["seq"])
    assert [summary["seq"] for summary in summaries] == list(range(1, len(summaries) + 1))
    for summary in summaries:
        assert summary["ts"].endswith(".000Z") and seconds(summary["ts"]) - seconds(summary["from"]) == 1
        values = [chlorine(reading)["value"] for reading in readings
                  if summary["from"] <= reading["ts"] < summary["ts"] and chlorine(reading)["quality"] == "good"]
        expected = [min(values), statistics.mean(values), max(values)] if values else [None] * 3
        assert [chlorine(summary)[key] for key in ("min", "mean", "max")] == pytest.approx(expected, abs=0.0006)
        assert min(len(values) / 20, 1) * (len(values) > 2) <= chlorine(summary)["good"] <= 1


def test_with_no_readings_only_summaries_and_alarms_leave_the_box(outlet):
    outlet.map["mqtt"] = {"plain_values": True, "home_assistant": True}
    outlet.start().mqtt.wait("outlet/value/free_chlorine")
    outlet.device["publish"] = {"summary": "1s", "readings": False}
    outlet.gateway.reload(outlet.map)
    outlet.mqtt.wait("outlet/reading", lambda reading: reading is None)
    wait_until(lambda: not outlet.mqtt.retained("outlet/reading") and not outlet.mqtt.retained("outlet/value/#"))
    outlet.meter.pin(free_chlorine=0.1)
    outlet.mqtt.wait("outlet/alarm/low", active=True)
    outlet.mqtt.wait("outlet/summary", lambda summary: chlorine(summary)["max"] == 0.1)
    outlet.meter.off()
    outlet.mqtt.wait("outlet/availability", state="offline")
    readings = outlet.mqtt.payloads("outlet/reading")
    assert readings[readings.index(None):] == [None], "nothing follows the clearing of the topic"
    sensor = outlet.mqtt.wait("/homeassistant/sensor/+/free_chlorine/config", state_topic="penstock/gw/outlet/summary")
    assert "mean" in sensor["value_template"]
    outlet.meter.on()
    watch = outlet.gateway.spawn("watch")
    watch.wait_log(r"outlet: free_chlorine 0.1 mg/L \(mean until")
    watch.stop()

    del outlet.device["publish"]
    outlet.gateway.reload(outlet.map)
    wait_until(lambda: not outlet.mqtt.retained("outlet/summary"))


def test_summaries_outlast_an_outage(sim, make_broker, make_gateway, make_mqtt):
    broker = make_broker(*PERSISTENT)
    outlet = Outlet(sim, make_gateway(broker), make_mqtt(broker))
    outlet.device["publish"] = {"summary": "1s", "readings": False}
    outlet.start().mqtt.wait("outlet/summary")
    broker.stop()
    outlet.meter.wait_requests(35)
    broker.start()
    outlet.mqtt.wait("outlet/summary/history")
    last = outlet.mqtt.wait_next("outlet/summary")["seq"]
    wait_until(lambda: {summary["seq"] for summary in outlet.mqtt.payloads("outlet/summary/#")} >= {*range(1, last)})


def test_an_open_period_goes_on_after_a_restart_and_is_published_once(outlet):
    to_noon = 2 * 86400 - int(time.time()) % 86400 - 43200
    clock = FakedClock(outlet.gateway, f"+{to_noon}")
    outlet.device["publish"] = {"summary": "1d"}
    outlet.start().hold(0.11, 2)
    outlet.gateway.stop()
    outlet.meter.pin(free_chlorine=0.9)
    outlet.start().hold(0.9, 2)
    assert outlet.mqtt.payloads("outlet/summary/#") == []
    clock.set(f"+{to_noon + 86400}")
    summary = outlet.mqtt.wait("outlet/summary")
    assert (chlorine(summary)["min"], chlorine(summary)["max"]) == (0.11, 0.9)
    outlet.gateway.stop()
    outlet.start().hold(0.9, 2)
    assert {summary["run"] for summary in outlet.mqtt.payloads("outlet/summary/#")} == {2}


def test_check_predicts_the_bytes_and_warns(outlet):
    def megabytes():
        done = outlet.gateway.configure(outlet.map).cli("check")
        amount, unit = re.search(r"carries about ([\d.]+) (kB|MB) a day", done.stdout).groups()
        return float(amount) / (1000 if unit == "kB" else 1), done.stderr

    outlet.device["interval"] = "1s"
    assert 40 < megabytes()[0] < 70
    outlet.map.update(gateway={"stats_interval": "off"}, mqtt={"keepalive": "15min"}, web={"listen": "0.0.0.0:9486"})
    outlet.device["publish"] = {"summary": "15min", "readings": False}
    total, warnings = megabytes()
    assert 0.05 < total < 0.12
    assert "beyond loopback with no password" in warnings and "record.max_size holds only" in warnings


@pytest.mark.parametrize("top, publish, cause", [
    ({}, {"summary": "500ms"}, "summary"), ({}, {"summary": "2d"}, "summary"), ({}, {"summary": "1.5s"}, "whole"),
    ({"record": {"keep": "1min"}}, {}, "shorter than the period"), ({"record": {"max_size": 5}}, {}, "no unit"),
    ({"web": {"password_file": "missing"}}, {}, "cannot be read"),
    ({"web": None, "metrics": {"listen": "127.0.0.1:9486"}}, {}, "one address"),
])
def test_mistakes_in_the_map(outlet, top, publish, cause):
    outlet.device["publish"] = publish
    done = outlet.gateway.configure({**outlet.map, **top}).cli("check")
    assert done.returncode == 2 and cause in done.stderr
