"""/metrics and /healthz."""

import re
import socket

import pytest

from harness import free_port, run, wait_until
from harness.probes import http_get, listening_ports
from harness.process import LIMIT

PH_HIGH = {"name": "ph_high", "point": "ph", "above": 8.5}


@pytest.mark.threads
def test_metrics_hold_counters_readings_and_alarms(make_sim, gateway, mqtt):
    plant, port = make_sim("--unpaced"), free_port()
    plant["inlet_ph"].pin(ph=9.25, temperature="nan")
    ports = [plant[name].port(interval="100ms") for name in plant.ctl("state")]
    next(each for each in ports if each["name"] == "inlet")["devices"][0]["alarms"] = [PH_HIGH]
    gateway.start({"metrics": {"listen": f"127.0.0.1:{port}"}, "ports": ports})
    gateway.wait_log("metrics: listening")
    wanted = [
        r'^penstock_reading\{device="inlet_ph",point="ph",unit="pH"\} 9\.25$',
        r'^penstock_reading_quality\{device="inlet_ph",point="temperature"\} 2$',
        r'^penstock_alarm_active\{device="inlet_ph",alarm="ph_high",severity="medium"\} 1$',
        r'^penstock_device_polls_total\{port="inlet",device="inlet_ph"\} [1-9]',
        r'^penstock_broker_connected 1$',
        *(rf'^penstock_reading\{{device="{each["devices"][0]["name"]}"' for each in ports),
    ]

    def complete():
        status, text = http_get(port, "/metrics")
        return status == 200 and all(re.search(pattern, text, re.MULTILINE) for pattern in wanted) and text

    text = wait_until(complete, "every metric")
    assert 'penstock_reading{device="inlet_ph",point="temperature"' not in text
    checked = run("promtool", "check", "metrics", input=text)
    assert checked.returncode == 0, checked.stdout + checked.stderr
    assert http_get(port, "/healthz")[0] == 200
    assert http_get(port, "/other")[0] == 404

    idle = [socket.create_connection(("127.0.0.1", port)) for _ in range(40)]
    with socket.create_connection(("127.0.0.1", port), timeout=LIMIT) as split:
        split.sendall(b"POST /metrics HT")
        assert http_get(port, "/metrics?x=1")[0] == 200
        split.sendall(b"TP/1.1\r\n\r\n")
        assert split.recv(100).startswith(b"HTTP/1.1 405")
    assert gateway.stop() == 0
    for each in idle:
        each.close()


@pytest.mark.threads
def test_nothing_listens_unless_the_map_says_so(gateway, mqtt, ports):
    port = free_port()
    gateway.start(ports)
    mqtt.wait_count("ph/reading", 5)
    assert listening_ports(gateway.pid) == set()
    gateway.reload({"metrics": {"listen": f"127.0.0.1:{port}"}, "ports": ports})
    gateway.wait_log("reloaded")
    assert listening_ports(gateway.pid) == {port}
    gateway.reload(ports)
    gateway.wait_log("reloaded", count=2)
    assert listening_ports(gateway.pid) == set()


@pytest.mark.parametrize("host", ["[::1]", "localhost"])
def test_it_listens_on_any_form_of_address(gateway, mqtt, ports, host):
    with socket.socket(socket.AF_INET6) as trial:
        try:
            trial.bind(("::1", 0))
        except OSError:
            # This machine has no IPv6, as in many containers.
            host = "localhost"
    port = free_port()
    gateway.start({"metrics": {"listen": f"{host}:{port}"}, "ports": ports})
    mqtt.wait("ph/reading")
    gateway.wait_log("metrics: listening")
    assert listening_ports(gateway.pid) == {port}
    assert http_get(port, "/healthz", host)[0] == 200
