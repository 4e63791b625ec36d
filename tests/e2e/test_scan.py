"""scan. It mostly waits on silent addresses, so each test runs its scans side by side."""

import re
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import yaml

from harness import binary, free_port, penstock

SHINKO, GL, TWINNO, JENCO = "shinko-feb-102-ph", "gl-fcl1210", "twinno-t6000-ph", "jenco-6308-ct"


def scan_all(**arguments):
    with ThreadPoolExecutor(len(arguments)) as pool:
        scans = {name: pool.submit(penstock, "scan", *words, timeout=120) for name, words in arguments.items()}
    for name, scan in scans.items():
        print(f"--- {name}\n{scan.result().stderr}{scan.result().stdout}")
    return {name: scan.result() for name, scan in scans.items()}


def port_of(scan):
    assert scan.returncode == 0
    return yaml.safe_load(scan.stdout)["ports"][0]


def found(scan):
    return sorted((d["model"], d["protocol"], d["address"], d.get("serial")) for d in port_of(scan)["devices"])


def assert_untouched(sim):
    for name in (name for name, state in sim.ctl("state").items() if "model" in state):
        assert sim[name].state["writes"] == [], name


def test_from_factory_settings_to_a_calibration(make_sim, broker, gateway, mqtt):
    sim = make_sim()
    lines = ["basin", "inlet", "reactor", "contact", "outlet", "cooling"]
    scans = scan_all(**{line: [sim[line].path, "--broker", broker.url] for line in lines})
    assert {line: found(scan) for line, scan in scans.items()} == {
        "basin": [(SHINKO, "shinko", 0, "9600 7E1")], "inlet": [(TWINNO, "modbus-rtu", 1, "9600 8E1")],
        "reactor": [("twinno-t6000-orp", "modbus-rtu", 1, "9600 8E1")],
        "contact": [("twinno-t6555", "modbus-rtu", 1, "9600 8E1")],
        "outlet": [(GL, "modbus-rtu", 1, "9600 8N1")], "cooling": [(JENCO, "jenco", 1, "9600 8N1")]}
    assert_untouched(sim)
    for text in (scans["inlet"].stdout, scans["inlet"].stderr):
        for doubt in ("pH, ORP and chlorine", "Fahrenheit", "parity", "commands: operate"):
            assert doubt in text
    assert "--all" in scans["inlet"].stderr and re.search(r"\d:\d\d left", scans["inlet"].stderr)
    assert "left untried" in scans["cooling"].stderr
    for scan in scans.values():
        gateway.configure(scan.stdout)
        assert [(done.returncode, done.stderr) for done in map(gateway.cli, ["check", "read"])] == [(0, "")] * 2

    sim["outlet_chlorine"].set(calibration_time=0.1)
    gateway.start(scans["outlet"].stdout)
    gateway.spawn("watch").wait_log("chlorine_1: free_chlorine")
    assert gateway.cli("send", "chlorine_1", "run", "calibrate_slope", "standard=1", input="\n\n").returncode == 0
    gateway.stop()
    assert "Calibration certificate" in gateway.cli("report", "--from", "1d", "-o", "-").stdout


def test_lines_that_are_not_as_they_left_the_factory(sim):
    mixed = sim.line("mixed", paced=True)
    shinko = mixed.device("a", SHINKO, protocol="modbus-rtu", address=2, meter="orp")
    mixed.device("slow", GL, address=5, turnaround=0.2)
    mixed.device("c", TWINNO, address=6)
    mixed.device("stranger", "modbus", address=9).poke({"input:0": [1, 2, 3, 4, 5, 6, 7, 8]})
    sim.line("fast", echo=True).device("d", SHINKO, protocol="modbus-ascii", address=3, baud=19200)
    sim.line("jencos", echo=True, paced=True).device("e", JENCO, address=4, turnaround=0.1)
    sim["jencos"].device("f", JENCO, address=7)
    sim.line("shared").device("g", JENCO, address=127)
    beside_jenco = sim["shared"].device("h", TWINNO)
    sim.line("mute").device("i", JENCO, address=20).fault("drop", on="read", count="all")
    sim.line("asked").device("j", JENCO, address=2)
    sim["asked"].device("k", GL)
    sim.line("server", tcp=True).device("l", GL, address=2)
    sim.line("modbus_tcp", tcp=True).device("m", TWINNO, protocol="modbus-tcp", address=3)
    sim.line("two_rates").device("n", GL)
    sim["two_rates"].device("o", GL, address=2, baud=19200)
    sim.line("empty")

    scans = scan_all(
        mixed=[mixed.path, "--address", "1-12"], fast=[sim["fast"].path, "--address", "3"],
        jencos=[sim["jencos"].path, "--protocol", "jenco", "--address", "0-9"], shared=[sim["shared"].path],
        mute=[sim["mute"].path], asked=[sim["asked"].path, "--protocol", "jenco,modbus-rtu", "--address", "1,2"],
        server=[sim["server"].tcp, "--address", "1-3"], modbus_tcp=[sim["modbus_tcp"].tcp, "--address", "1-3"],
        two_rates=[sim["two_rates"].path, "--all", "--protocol", "modbus-rtu", "--address", "1-2"],
        empty=[sim["empty"].path, "--address", "1", "--baud", "9600"])

    assert found(scans["mixed"]) == [(GL, "modbus-rtu", 5, "9600 8N1"), (SHINKO, "modbus-rtu", 2, "9600 8N1"),
                                     (TWINNO, "modbus-rtu", 6, "9600 8E1")]
    assert "unknown instrument at modbus-rtu address 9" in scans["mixed"].stderr
    # 0 is the probe with function 04, which it refuses as a function.
    assert set(shinko.reads) <= {0, 0x65, 0x80, 0x81, 0x91}
    assert found(scans["fast"]) == [(SHINKO, "modbus-ascii", 3, "19200 7E1")]
    assert found(scans["jencos"]) == [(JENCO, "jenco", 4, "9600 8N1"), (JENCO, "jenco", 7, "9600 8N1")]
    assert [port_of(scans[name]).get("echo") for name in ("fast", "jencos", "mixed")] == [True, True, None]
    assert found(scans["shared"]) == [(JENCO, "jenco", 127, "9600 8N1")]
    # It hears the Jenco bytes as a broken frame, but any probe of its own protocol would have had a reply.
    assert beside_jenco.state["counts"]["replies"] == 0
    assert scans["mute"].returncode == 1 and "left untried" in scans["mute"].stderr
    assert [model for model, *_ in found(scans["asked"])] == [GL, JENCO]
    assert found(scans["server"]) == [(GL, "modbus-rtu", 2, None)]
    assert found(scans["modbus_tcp"]) == [(TWINNO, "modbus-tcp", 3, None)]
    assert port_of(scans["server"])["tcp"] == sim["server"].tcp
    assert [serial for *_, serial in found(scans["two_rates"])] == ["9600 8N1", "19200 8N1"]
    assert (scans["empty"].returncode, scans["empty"].stdout) == (1, "")
    assert_untouched(sim)


def test_a_stopped_scan_gives_what_it_has_found(sim, tmp_path):
    sim.line("a").device("cl", GL)
    output = tmp_path / "found.yaml"
    command = [binary("penstock"), "scan", sim["a"].path, "--protocol", "modbus-rtu", "--timeout", "1s", "-o", output]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as scan:
        assert any(line.startswith(f"Found {GL}") for line in scan.stderr)
        scan.send_signal(signal.SIGTERM)
        assert "Stopped early" in scan.stderr.read()
    assert scan.returncode == 0 and penstock("check", "--config", output).returncode == 0

    before = output.read_text()
    assert penstock(*command[1:]).returncode == 2 and output.read_text() == before


def test_bad_options_and_ports_are_told_at_once(sim, tmp_path):
    path = sim.line("a").path
    for options in (["--baud", "96000"], ["--address", "300"], ["--format", "9X1"], ["--protocol", "dnp3"],
                    ["--broker", "http://x"], ["--protocol", "modbus-tcp"]):
        done = penstock("scan", path, *options)
        assert (done.returncode, done.stdout) == (2, "") and "Scanning" not in done.stderr
    for place, cause in [(tmp_path / "absent", "cannot open"), (f"127.0.0.1:{free_port()}", "cannot connect")]:
        done = penstock("scan", place)
        assert (done.returncode, done.stdout) == (1, "") and cause in done.stderr
