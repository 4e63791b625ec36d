"""check, read and models, which need no running gateway, as a technician uses them."""

import json
import os
import re

import pytest

from harness import ROOT, into_a_closed_pipe, onto_a_full_disk, penstock

SHINKO, GL, TWINNO, JENCO = "shinko-feb-102-ph", "gl-fcl1210", "twinno-t6000-ph", "jenco-6308-ct"


def twinno_port(count, interval):
    devices = [{"name": f"m{n}", "model": TWINNO, "address": n, "interval": interval} for n in range(1, count + 1)]
    return {"name": "bus", "path": "/nonexistent", "serial": "9600 8N1", "devices": devices}


def test_check_predicts_the_load_and_opens_nothing(lone):
    done = lone.configure([twinno_port(8, "1s")]).cli("check")
    assert (done.returncode, done.stderr) == (0, "")
    exchange = (8 + 21 + 2 * 3.5) * 10 / 9600 + 0.005
    assert float(re.search(r"predicted load ([\d.]+)%", done.stdout)[1]) == pytest.approx(800 * exchange, abs=0.1)
    assert done.stdout.count("read input registers 0x0000-0x0007") == 8
    assert not lone.state_dir.exists()

    done = lone.configure([twinno_port(8, "200ms")]).cli("check")
    assert done.returncode == 0 and "intervals cannot be met" in done.stderr
    assert "polled 2.94 times a second" in lone.configure([twinno_port(8, "0s")]).cli("check").stdout


def test_a_users_profile_in_check_and_models(lone):
    (lone.folder / "profiles").mkdir()
    (lone.folder / "profiles/own.yaml").write_text(
        "model: own\npoints:\n  - {name: flow, input: 0}\n  - {name: total, input: 50, interval: 10s}\n")
    device = {"name": "a", "model": "own", "address": 1, "serial": "9600 8N1"}
    lone.configure({"gateway": {"profile_dirs": ["profiles"]},
                    "ports": [{"name": "bus", "path": "/nonexistent", "devices": [device]}]})
    assert "predicted load 3.1%" in lone.cli("check").stdout
    assert "own" in lone.cli("models").stdout.split()
    assert {"total", "field_calibrate", "offline"} <= set(lone.cli("models", "OWN").stdout.split())


def test_bad_usage_and_bad_maps_exit_with_2(lone):
    lone.configure([twinno_port(1, "1s")])
    for words, message in [(["read", "m2"], 'no device "m2"'), (["watch", "--for", "5"], "unit"),
                           (["send", "m1", "run", "field_calibrate", "point=ph", "reference=8,5"], "ambiguous"),
                           (["send", "m1", "set", "x"], "set NAME VALUE"), (["send", "\x1b[2J", "get"], r"\x1B[2J"),
                           (["models", "gl-fcl120"], 'did you mean "gl-fcl1210"')]:
        done = lone.cli(*words)
        assert (done.returncode, done.stdout) == (2, "") and message in done.stderr
    assert [penstock(*words).returncode for words in ([], ["wath"], ["check"], ["--help"])] == [2, 2, 2, 0]
    done = lone.configure([twinno_port(2, "1")]).cli("check")
    assert done.returncode == 2 and len(re.findall(rf"(?m)^{lone.config}:\d+:\d+: ", done.stderr)) == 2


def test_the_reference_tables_are_current():
    pages = "".join(page.read_text() for page in (ROOT / "docs/instruments").glob("*.md"))
    tables = dict(re.findall(r"(?s)<!-- reference (\S+) -->(.*?)<!-- end of reference -->", pages))
    library = {file.stem for file in (ROOT / "config/profiles/library").glob("*.yaml")}
    assert set(tables) | library == {line.split()[0] for line in penstock("models").stdout.splitlines()[1:]}
    page = (ROOT / "docs/models.md").read_text().split("<!-- generated from here on -->")[1]
    assert page.strip() == penstock("models", "--page").stdout.strip(), "run scripts/update-reference"
    assert page.count("No real instrument") == page.count("Evidence: ") == len(tables) + len(library)
    for model, table in tables.items():
        assert table.strip() == penstock("models", model, "--markdown").stdout.strip(), "run scripts/update-reference"


def test_read_needs_no_broker_and_never_writes(sim, lone):
    meter = sim.line("a").device("ph", SHINKO).pin(ph=7.02).keypad({0x1A: 700})
    sim.line("b").device("cl", GL).pin(free_chlorine=0.85).force({0x40: 0x60})
    sim.line("c").device("ec", JENCO).pin(conductivity=1413)
    lone.configure([sim[name].port() for name in "abc"])
    done = lone.cli("read", "--json", "--trace")
    assert done.returncode == 0
    values = {reading["device"]: reading["values"] for reading in map(json.loads, done.stdout.splitlines())}
    assert values["ph"]["ph"] == {"value": 7.02, "unit": "pH", "quality": "good"}
    assert values["cl"]["free_chlorine"] == {"value": 0.85, "unit": "mg/L", "quality": "uncertain",
                                             "reason": "calibrating"}
    assert values["ec"]["conductivity"]["value"] == 1413
    assert re.search(r"\dms b > 01 04 00 00 00 0A 70 0D  address 1: read input", done.stderr)
    assert meter.writes == [] and "write" not in done.stderr
    assert not lone.state_dir.exists()

    table = lone.cli("read", "ph").stdout
    assert re.search(r"ph +ph +7.02 +pH +good", table) and "chlorine" not in table


def test_read_retries_and_names_the_likely_cause(sim, gateway, mqtt, lone):
    sim.line("a").device("flaky", TWINNO).pin(ph=7.5).fault("corrupt")
    sim.line("b").device("dead", TWINNO).off()
    sim.line("c", echo=True).device("echoed", TWINNO)
    sim.line("d").device("taken", TWINNO)
    sim.line("e").device("other", "modbus")
    gateway.start([sim["d"].port()])
    mqtt.wait("taken/reading")
    lone.configure([sim["a"].port(), sim["b"].port(timeout="50ms"), sim["c"].port({"echo": False}, retries=0),
                    sim["d"].port(), sim["e"].port(model=TWINNO)])
    done = lone.cli("read")
    assert done.returncode == 1 and re.search(r"flaky +ph +7.5 ", done.stdout)
    for pattern in ["dead .*wiring.*address.*parity", "echoed .*echo: true", "taken .*in use", "other .*model"]:
        assert re.search(pattern, done.stderr)


def test_read_says_that_it_needed_retries(sim, lone):
    sim.line("a").device("flaky", TWINNO).fault("corrupt").fault("miss", nth=2)
    sim["a"].device("sound", TWINNO, address=2)
    sim.line("b").device("busy", TWINNO).fault("refuse")
    sim["b"].device("both", TWINNO, address=2).fault("refuse").fault("corrupt", nth=2)
    done = lone.configure([sim[name].port(timeout="3s") for name in "ab"]).cli("read", "--json")
    assert done.returncode == 0
    assert [json.loads(line)["device"] for line in done.stdout.splitlines()] == ["flaky", "sound", "busy", "both"]
    assert re.fullmatch(r"penstock: flaky .*: it needed 2 retries, after 1 time-out and 1 corrupt frame; .*\n"
                        r"penstock: busy .*: it needed 1 retry, as it said that it was busy\n"
                        r"penstock: both .*: it needed 2 retries, as it said that it was busy, "
                        r"and after 1 corrupt frame; .*\n", done.stderr)


def test_read_says_that_its_request_was_garbled(sim, lone):
    sim.line("a").device("cl", GL).fault("refuse", code=5)
    done = lone.configure([sim["a"].port(timeout="3s")]).cli("read")
    assert done.returncode == 0
    assert "it needed 1 retry, after a request that reached it garbled; if that recurs" in done.stderr


def test_lost_output_is_a_failure_unless_its_reader_has_left(sim, lone):
    line = sim.line("a")
    line.device("cl", GL, address=1)
    lone.configure([line.port(timeout="3s")])
    for words in (["models"], ["--help"], ["check", "-c", lone.config], ["read", "-c", lone.config],
                  ["registers", line.path, "--address", 1, "--timeout", "3s", "holding", "0x48"],
                  ["scan", line.path, "--protocol", "modbus-rtu", "--baud", 9600, "--format", "8N1", "--address", 1,
                   "--timeout", "3s"]):
        lost = penstock(*words, preexec_fn=onto_a_full_disk)
        assert (lost.returncode, lost.stderr.count("could not be written whole: No space left")) == (1, 1), words
        unread = penstock(*words, preexec_fn=into_a_closed_pipe)
        assert unread.returncode == 0 and "written whole" not in unread.stderr, words
    assert lone.cli("check", preexec_fn=lambda: os.close(1)).returncode == 0


def test_read_gives_one_hint_for_an_echo_that_never_comes(sim, lone):
    sim.line("a").device("ph", TWINNO)
    done = lone.configure([sim["a"].port({"echo": True}, retries=0)]).cli("read")
    assert done.returncode == 1 and re.fullmatch(r"penstock: ph .*remove echo: true\n", done.stderr), done.stderr


def test_read_keeps_a_jenco_password_out_of_the_trace(sim, lone):
    sim.line("a").device("ec", JENCO).fault("corrupt", count="all")
    done = lone.configure([sim["a"].port(retries=0, timeout="200ms")]).cli("read", "--trace")
    assert done.returncode == 1 and "bytes, not shown" in done.stderr
