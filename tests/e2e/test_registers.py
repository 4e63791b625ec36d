"""penstock registers, on a port and through the gateway."""

import json
import os
import re
import struct

import pytest

from harness import penstock

GL = "gl-fcl1210"


@pytest.fixture
def log(tmp_path):
    return tmp_path / "penstock" / "raw-writes.log"


@pytest.fixture
def registers(tmp_path):
    def run(*words, usual_map=tmp_path / "none.yaml", state=tmp_path):
        return penstock("registers", *words, env={"PENSTOCK_CONFIG": str(usual_map), "XDG_STATE_HOME": str(state)})

    return run


def place_of(line, meter):
    return [line.path, "--address", meter.state["address"]]


def values(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)["values"]


def refused(done, cause, status=2):
    assert (done.returncode, done.stdout) == (status, "") and cause in done.stderr, done.stderr


def test_each_type_and_byte_order_is_shown(sim, registers):
    line = sim.line()
    place = place_of(line, line.device("meter", GL))
    first, second = json.loads(registers(*place, "holding", "0x48", 2, "--json").stdout)["registers"]
    assert second == {"address": 0x49, "hex": "0xABCD", "uint16": 0xABCD, "int16": -21555,
                      "bits": "1010101111001101", "text": ".."}
    for order, wire in [("ABCD", "1234abcd"), ("CDAB", "abcd1234"), ("BADC", "3412cdab"), ("DCBA", "cdab3412")]:
        for kind, code in [("uint32", ">I"), ("int32", ">i"), ("float32", ">f")]:
            assert struct.pack(code, first[kind][order]).hex() == wire
    shown = registers(*place, "holding", 72, 2).stdout
    assert re.search(r"72 \(0x0048\) +0x1234 +4660 +4660 +00010010 00110100 +\.4\n", shown)
    assert re.search(r"72-73 +305441741 +2882343476 +873647531 +3450549266\n", shown)
    refused(registers(*place, "holding", 0x60), "exception", 1)
    refused(registers(line.path, "--address", 99, "holding", 0, "--timeout", "50ms"), "address 99, 9600 8N1", 1)


def test_a_shinko_meter_is_read_one_register_at_a_time(sim, registers):
    line = sim.line()
    meter = line.device("meter", "shinko-feb-102-ph").poke({0x1A: 750})
    read = values(registers(*place_of(line, meter), "--protocol", "shinko", "holding", 0x19, 2, "--json"))
    assert read == [meter.holding[0x19], 750]


def test_a_write_to_a_port_needs_service_and_a_log(sim, registers, log):
    line = sim.line()
    meter = line.device("meter", GL)
    write = [*place_of(line, meter), "holding", 0x24, "--write", 750, "--json"]
    refused(registers(*write), "add --service")
    refused(registers(*write, "--service", state="/dev/null"), "Nothing was sent", 1)
    assert meter.requests == 0
    assert values(registers(*write, "--service", "--user", "ann")) == [750]
    assert meter.writes == [(0x24, 750)]
    assert re.fullmatch(r'(.* write holding\.36 to 750; .*user "ann".*: (sending|done)\n){2}', log.read_text())

    meter.fault("ignore_write")
    refused(registers(*place_of(line, meter), "holding", 0x24, "--write", 760, "--service"), "reads back as 750", 1)
    assert "unknown" in log.read_text().splitlines()[-1]


def test_mistakes_and_broadcasts_send_nothing(sim, registers):
    line = sim.line()
    meter = line.device("meter", GL)
    for words, cause in [("0 holding 36 --write 7", "broadcast"), ("254 holding 36 --write 7", "broadcast"),
                         ("95 holding 26 --write 7 --protocol shinko", "broadcast"),
                         ("1 holding 36 --write 7.5", "whole number"), ("1 holding 36 1 --write 7,5", "2 values"),
                         ("1 holding 36 --write 65536", "whole number"), ("1 coil 0 --write 2", "0 or 1"),
                         ("1 input 0 --write 1", "only holding and coil"), ("1 holding 40001", "five-digit"),
                         ("1 holding 65535 2", "past address"), ("1 holding 0 --protocol jenco", "no registers")]:
        refused(registers(line.path, "--service", "--address", *words.split()), cause)
    refused(registers(line.path, "holding", 0), "--address")
    for option in ["--service", "--write-multiple", "--user ann", "--comment why"]:
        refused(registers(*place_of(line, meter), "holding", 0x24, *option.split()), "is for a write")
    shinko_write = "holding 26 --write 7 --service --write-multiple --protocol shinko"
    refused(registers(*place_of(line, meter), *shinko_write.split()), "is for Modbus")
    assert (meter.requests, meter.writes) == (0, [])


def test_a_port_is_no_way_round_the_map(sim, gateway, make_gateway, registers):
    line, server, spare = sim.line("serial"), sim.line("server", tcp=True), sim.line("spare")
    meter, remote = line.device("meter", GL), server.device("remote", GL)
    spare.device("other", GL)
    gateway.configure([line.port(), server.port(enabled=False)])
    other_map = make_gateway().configure([spare.port()]).config
    write = ["holding", 0x24, "--write", 750, "--service"]
    address = meter.state["address"]
    for words, cause in [([os.path.realpath(line.path), "--address", address], "the device meter"),
                         ([line.path, "--address", address, "-c", other_map], "the device meter"),
                         ([line.path, "--address", 77], "this port is in the bus map"),
                         ([server.tcp.replace("127.0.0.1", "localhost"), "--address", address], "the device remote")]:
        refused(registers(*words, *write, usual_map=gateway.config), cause)
    gateway.configure("ports: [")
    refused(registers(*place_of(line, meter), *write, usual_map=gateway.config), "nothing was sent")
    assert (meter.requests, remote.requests) == (0, 0)


def test_no_modbus_goes_unasked_to_a_jenco_meter(sim, gateway, registers):
    line = sim.line()
    jenco = line.device("ct", "jenco-6308-ct")
    gateway.configure([line.port()])
    meter = line.device("meter", GL, address=33)
    read = [*place_of(line, meter), "holding", 0x48, "--json", "-c", gateway.config]
    refused(registers(*read), "the Jenco meter ct")
    refused(gateway.cli("registers", "ct", "holding", 0), "registers", 1)
    assert (jenco.requests, meter.requests) == (0, 0)
    assert values(registers(*read, "--despite-jenco")) == [0x1234]


def test_a_device_is_written_only_by_its_gateway(sim, gateway, mqtt):
    line = sim.line()
    meter, locked = line.device("meter", GL, address=1), line.device("locked", GL, address=2)
    port = line.port(commands="operate", limits={"compensation_ph": {"max": 8}})
    port["devices"][0]["commands"] = "service"
    gateway.configure([port])
    read = gateway.cli("registers", "meter", "holding", 0x48, 2, "--json")
    assert values(read) == [0x1234, 0xABCD] and "read directly" in read.stderr
    refused(gateway.cli("registers", "meter", "holding", 0x24, "--write", 750), "only by its gateway", 1)

    gateway.start()
    mqtt.wait("meter/availability", state="online")
    read = gateway.cli("registers", "meter", "holding", 0x48, 2, "--json")
    assert values(read) == [0x1234, 0xABCD] and read.stderr == ""
    refused(gateway.cli("registers", "meter", "holding", 0x24, "--write", 801), "rejected (out_of_range)", 1)
    refused(gateway.cli("registers", "locked", "holding", 0x24, "--write", 750), "rejected (not_allowed)", 1)
    written = gateway.cli("registers", "meter", "holding", 0x24, "--write", 750, "--user", "ann", "--json")
    assert values(written) == [750]
    gateway.wait_log(r'audit: meter: .*holding\.36 .*750.*: done; user "ann"')
    assert (meter.writes, locked.writes) == ([(0x24, 750)], [])
