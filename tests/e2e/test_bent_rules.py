"""Instruments, servers and networks that bend the rules, and what `read` makes of a silent one."""

import re
import subprocess

import pytest

from harness import penstock, run, wait_until

MODELS = {"modbus-rtu": "twinno-t6000-ph", "modbus-ascii": "shinko-feb-102-ph", "modbus-tcp": "twinno-t6000-ph",
          "shinko": "shinko-feb-102-ph", "jenco": "jenco-6308-ct"}
QUICK_STATS = {"stats_interval": "100ms"}


def meter_on(sim, protocol, tcp=False, **keys):
    line = sim.line(tcp=tcp or protocol == "modbus-tcp")
    return line, line.device("meter", MODELS[protocol], protocol=protocol, **keys)


def states(mqtt):
    return [event["state"] for event in mqtt.payloads("meter/availability")]


@pytest.mark.parametrize("protocol", MODELS)
def test_a_sleeper_that_was_offline_returns(sim, gateway, mqtt, protocol):
    line, meter = meter_on(sim, protocol, sleep=0.8)
    meter.off()
    gateway.start([line.port(interval="100ms", timeout="150ms")])
    mqtt.wait("meter/availability", state="offline")
    meter.on()
    mqtt.wait_reading("meter", temperature="good")


@pytest.mark.parametrize("protocol", ["modbus-rtu", "modbus-tcp", "jenco"])
@pytest.mark.parametrize("habits", [{}, {"forget_after": 1.2}])
def test_a_server_that_loses_each_connections_first_request(sim, gateway, mqtt, protocol, habits):
    line, meter = meter_on(sim, protocol, tcp=True)
    line.set(lose_first=True, **habits)
    gateway.start([line.port(interval="100ms", timeout="150ms")])
    mqtt.wait_reading("meter", temperature="good")
    meter.off()
    mqtt.wait("meter/availability", state="offline")
    meter.on()
    mqtt.wait_reading("meter", temperature="good")


@pytest.mark.parametrize("protocol", ["modbus-rtu", "modbus-tcp"])
def test_a_link_that_forgets_idle_connections_costs_no_reading(sim, gateway, mqtt, protocol):
    line, _ = meter_on(sim, protocol, tcp=True)
    line.set(forget_after=1.2)
    gateway.start({"gateway": QUICK_STATS, "ports": [line.port(interval="2500ms", timeout="300ms")]})
    mqtt.wait_count("meter/reading", 4)
    stats = mqtt.wait_next("stats")
    assert stats["devices"]["meter"]["failed_polls"] == 0 and stats["ports"]["line"]["reopens"] >= 3
    assert states(mqtt) == ["online"]


def test_a_connection_has_tcp_keepalive(sim, gateway, mqtt):
    line, _ = meter_on(sim, "modbus-tcp")
    gateway.start([line.port(interval="1h")])
    mqtt.wait("meter/reading")
    wait_until(lambda: "keepalive" in run("ss", "-Hnto", "dst", line.tcp).stdout, "the keepalive timer")


@pytest.mark.parametrize("protocol", ["modbus-tcp", "modbus-rtu"])
def test_a_server_that_closes_after_each_reply(sim, gateway, mqtt, protocol):
    line = sim.line(tcp=True).set(close_after_reply=True)
    meter = line.device("meter", "shinko-feb-102-ph", protocol=protocol)
    gateway.start({"gateway": QUICK_STATS,
                   "ports": [line.port(interval="50ms", timeout="5s", retries=1, commands="operate")]})
    mqtt.wait("meter/settings")
    for value in (7.1, 7.2, 7.3):
        assert mqtt.command("meter", "set", name="evt1_value", value=value).final()["status"] == "done"
    mqtt.wait_count("meter/reading", 20)
    assert meter.writes == [(0x1A, 710), (0x1A, 720), (0x1A, 730)]
    assert {reading["values"]["temperature"]["quality"] for reading in mqtt.payloads("meter/reading")} == {"good"}
    # An RTU request may cross the very first hang-up.
    assert mqtt.wait_next("stats")["devices"]["meter"]["retries"] <= (protocol == "modbus-rtu")
    assert "down" not in gateway.log


@pytest.mark.parametrize("protocol, address", [("modbus-tcp", 0), ("modbus-tcp", 255), ("modbus-rtu", 254)])
def test_an_unusual_address(sim, gateway, protocol, address):
    line, _ = meter_on(sim, protocol, address=address)
    done = gateway.configure([line.port()]).cli("read")
    assert done.returncode == 0 and ("is reserved" in done.stderr) == (protocol == "modbus-rtu")
    if protocol == "modbus-tcp":
        found = penstock("scan", line.tcp, "--protocol", "modbus-tcp", "--timeout", "5ms")
        assert re.findall(r"address: (\d+)", found.stdout) == [str(address)]


def test_unit_0_gets_no_write_where_it_is_a_broadcast(sim, gateway, mqtt):
    line = sim.line(tcp=True)
    sensor = line.device("meter", "gl-fcl1210", protocol="modbus-tcp", address=1)
    gateway.start([line.port(address=0, timeout="100ms", commands="service")])
    mqtt.wait("status", state="online")
    result = mqtt.command("meter", "set", name="compensation_ph", value=7).final()
    assert result["status"] in ("rejected", "failed") and sensor.writes == []


@pytest.mark.parametrize("protocol, fault, named", [
    ("modbus-tcp", "wrong_transaction", "transaction id"),
    ("modbus-tcp", "wrong_address", "unit 94, where 1"),
    ("modbus-tcp", "wrong_length", "length field 20, where 19"),
    ("modbus-tcp", "wrong_count", "byte count 32, where 16"),
    ("modbus-rtu", "wrong_address", "address 94, where 1"),
    ("modbus-rtu", "wrong_count", "byte count 32, where 16"),
    ("modbus-ascii", "wrong_address", "address 94, where 1"),
    ("modbus-ascii", "wrong_count", "byte count 18, where 2"),
    ("shinko", "wrong_address", "address 94, where 0"),
    ("jenco", "truncate", "length"),
])
def test_what_does_not_match_is_named(sim, gateway, mqtt, protocol, fault, named):
    line, meter = meter_on(sim, protocol)
    meter.fault(fault, count="all")
    gateway.start([line.port(interval="50ms", timeout="300ms", retries=0)])
    message = mqtt.wait("meter/availability", state="offline")["message"]
    assert f"the reply has {named}" in message and "baud" not in message and "power" not in message


@pytest.mark.parametrize("spoken, mapped", [("modbus-tcp", "modbus-rtu"), ("modbus-rtu", "modbus-tcp")])
def test_read_finds_the_other_tcp_framing(sim, gateway, spoken, mapped):
    line, _ = meter_on(sim, spoken, tcp=True)
    done = gateway.configure([line.port(protocol=mapped, serial=None, timeout="200ms", retries=0)]).cli("read")
    assert done.returncode == 1 and f"need protocol: {spoken}?" in done.stderr
    assert f"meter: it answers with protocol: {spoken}\n" in done.stderr


@pytest.mark.parametrize("truth, mapped, advice", [
    ({"baud": 19200}, {"serial": "9600 8E1"}, "serial: 19200 8E1"),
    ({"turnaround": 0.7}, {}, "timeout: 2s"),
])
def test_read_finds_the_setting_that_works(sim, gateway, truth, mapped, advice):
    line = sim.line(paced=True)
    meter = line.device("meter", "twinno-t6000-ph", **truth)
    done = gateway.configure([line.port(timeout="200ms", retries=0, **mapped)]).cli("read")
    assert done.returncode == 1 and f"meter: it answers with {advice}\n" in done.stderr and meter.writes == []


@pytest.mark.parametrize("in_map", [True, False])
def test_read_tries_nothing_near_a_jenco_meter(sim, gateway, in_map):
    line, meter = meter_on(sim, "modbus-rtu", baud=19200)
    jenco = line.device("jenco", "jenco-6308-ct", address=77)
    port = line.port(timeout="200ms", retries=0, serial=None)
    done = gateway.configure([{**port, "devices": port["devices"][:2 if in_map else 1]}]).cli("read", "meter")
    assert re.search("no other settings were tried: .*Jenco", done.stderr)
    assert meter.requests == 0 and jenco.keys == []


SLOW_UART = r"""
#include <asm/termbits.h>
#include <stdarg.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>
int ioctl(int fd, unsigned long request, ...) {
  va_list arguments;
  va_start(arguments, request);
  struct termios2* settings = va_arg(arguments, struct termios2*);
  long result = syscall(SYS_ioctl, fd, request, settings);
  if (request == TCGETS2 && settings->c_ospeed > 9600) settings->c_ospeed = 9600;
  return result;
}
"""


def test_a_baud_rate_that_the_uart_refuses(sim, gateway, mqtt, tmp_path):
    subprocess.run(["gcc", "-shared", "-fPIC", "-xc", "-", "-o", tmp_path / "uart.so"], input=SLOW_UART, text=True,
                   check=True)
    gateway.env.update(LD_PRELOAD=str(tmp_path / "uart.so"), ASAN_OPTIONS="verify_asan_link_order=0")
    lone, mixed = sim.line("lone"), sim.line("mixed")
    lone.device("fast", "twinno-t6000-ph", baud=19200)
    mixed.device("slow", "twinno-t6000-ph")
    mixed.device("also_fast", "twinno-t6000-ph", address=2, baud=19200)
    gateway.start({"gateway": QUICK_STATS, "ports": [lone.port(), mixed.port(interval="100ms")]})
    for port in ("lone", "mixed"):
        assert "does not take 19200" in mqtt.wait(f"_gateway/alarm/port_down_{port}", active=True)["message"]
    mqtt.wait_count("slow/reading", 20)
    assert [port["state"] for port in mqtt.wait_next("stats")["ports"].values()] == ["down", "faulty"]
    assert ": up" not in gateway.log


def test_a_device_that_comes_back_slower_on_a_full_line(sim, gateway, mqtt):
    line = sim.line(paced=True)
    meters = [line.device(f"m{address}", "twinno-t6000-ph", address=address).pin(ph=address) for address in (1, 2, 3)]
    gateway.start([line.port(interval="0ms", timeout="400ms", retries=0)])
    mqtt.wait("m2/reading")
    meters[1].off()
    mqtt.wait("m2/availability", state="offline")
    meters[1].set(turnaround=0.2).on()
    mqtt.wait_reading("m2", ph="good")
    for address in (1, 2, 3):
        assert {each["values"]["ph"]["value"] for each in mqtt.payloads(f"m{address}/reading")} - {None} == {address}
