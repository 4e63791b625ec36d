"""The simulator plays profiles: the library's to the real gateway, and a user's own."""

import re
import socket
import struct

import pytest

from harness import ROOT, binary, penstock, run
from harness.process import LIMIT
from technician import done, operated_plant

plant = pytest.fixture(operated_plant)

LIBRARY = sorted(path.stem for path in (ROOT / "config/profiles/library").glob("*.yaml"))
# One register holds the oxygen, in whichever unit the sensor is set to.
NOT_APPLICABLE = {"hamilton-visiferm": {"oxygen_saturation", "oxygen_volume", "oxygen_pressure"}}
OF_EVERY_DEVICE = {"field_calibrate", "check_sample", "keep_correction", "clear_correction"}

OWN = """
model: acme-ec
serial: 19200 8E1
address: 7
write_functions: [16]
reads:
  spans: [{input: 0, to: 15}]
  blocks: [{holding: 0x20, to: 0x21, written_whole: true}]
start: {steps: [{read: {holding: 0x99, registers: 0}}]}
points:
  - name: conductivity
    input: 0
    decimals: {input: 1, bits: 8-15}
    unit_code: {input: 1, bits: 0-7, codes: {1: mS/cm}}
    unit: mS/cm
    range: {min: 0, max: 200}
    sentinels: {0xFFFF: over_range}
  - {name: level, input: 2, type: signmag16, scale: 0.1, unit: cm, publish_as: m, only_when: {input: 4, bit: 9}}
status: {calibrating: {input: 4, bit: 0}}
alarms: [{name: cell_open, input: 4, bit: 7, invalidates: [conductivity]}]
settings:
  - {name: low, holding: 0x20, range: {min: 1, max: 50}, write: operate}
  - {name: high, holding: 0x21, range: {min: 1, max: 50}, write: operate}
  - {name: pin, holding: 0x30, write: service, secret: true}
  - name: address
    holding: 0x31
    range: {min: 1, max: 247}
    role: address
    write: service
    before_set: [{write: {holding: 0x40, secret: password}}]
    after_set: [{write: {holding: 0x41, value: 1}}]
procedures:
  - name: calibrate_cell
    kind: calibration
    arguments: [{name: standard, unit: uS/cm, range: {min: 84, max: 12880}}]
    steps:
      - {name: ready, message: It must be warm, require: {input: 5, is: [3, 4]}}
      - {name: dip, message: Dip it, operator: {}}
      - {name: begin, message: Starting, write: {holding: 0x10, argument: standard, confirm: {input: 4, bit: 0}}}
      - name: work
        message: Calibrating
        await:
          until: {input: 4, bit: 0, is: 0}
          timeout: 1min
          failures: [{input: 4, bit: 1, message: it did not settle}]
    cleanup:
      - {name: resume, message: Resuming, write: {holding: 0x10, value: 0, unless: {input: 4, bits: 0-1, is: 0}}}
  - name: pulse
    steps: [{name: pulse, message: Pulsing, write: {coil: 0x200, word: {value: 7}}}]
  - name: wipe
    steps: [{name: wipe, message: Wiping, write: {holding: 0x50, values: []}}]
"""


@pytest.fixture
def own(tmp_path):
    """A profile that extends its neighbour, in a folder that holds other YAML too."""
    folder = tmp_path / "my profiles"
    folder.mkdir()
    (folder / "base.yaml").write_text(OWN)
    (folder / "notes.yaml").write_text("shopping: [buffer]\n")
    (folder / "tank.yaml").write_text("model: acme-tank\nextends: acme-ec\n")
    return folder / "tank.yaml"


def another_value(setting, held):
    if "choices" in setting:
        return next((choice for choice in setting["choices"] if choice != held), held)
    if setting["type"] == "boolean":
        return not held
    return setting.get("min", 0) + 2 if held is None else round(held + setting.get("step", 1), 6)


def argument_for(name, argument, point):
    if "choices" in argument:
        return argument["choices"][0]
    if name.startswith("standard"):
        return [point] if "max_values" in argument else point
    return {"low": 4.01, "high": 9.18}.get(name, argument.get("min"))


def test_the_gateway_reads_sets_and_runs_all_of_the_library(plant, tmp_path):
    devices = []
    for model in LIBRARY:
        text = (ROOT / f"config/profiles/library/{model}.yaml").read_text()
        played = model
        if "pause: 1min" in text:
            played = tmp_path / "brief" / f"{model}.yaml"
            played.parent.mkdir(exist_ok=True)
            played.write_text(text.replace("pause: 1min", "pause: 10ms"))
        secrets = {name: "1" for name in re.findall(r"secret: (?!true)(\w+)", text)}
        mapped = {"interval": "1s", "secrets": secrets or None}
        devices.append((plant.add(played, mapped, calibration_time=0.05), model))
    plant.start(profile_dirs=[str(tmp_path / "brief")])

    def story(device, model):
        def reads_well():
            absent = NOT_APPLICABLE.get(model, set())
            return plant.mqtt.wait_next(f"{device.name}/reading", lambda reading: all(
                value.get("reason") == "not_applicable" if name in absent else value["quality"] == "good"
                for name, value in reading["values"].items()))["values"]

        values = reads_well()
        assert [alarm for alarm in plant.mqtt.payloads(f"{device.name}/alarm/+") if alarm and alarm["active"]] == []
        info = plant.mqtt.wait(f"{device.name}/info")
        for name, procedure in info["procedures"].items():
            if name in OF_EVERY_DEVICE:
                continue
            main = next(value["value"] for point, value in values.items() if point != "temperature")
            args = {key: argument_for(key, argument, main) for key, argument in procedure["args"].items()
                    if "default" not in argument}
            if "in the gateway" in procedure.get("description", ""):
                # It sends the instrument nothing, and would wait for the reading to settle.
                run = device.begin(name, **args)
                run.wait("waiting")
                done(device.do("abort"))
                assert run.final()["status"] == "aborted"
                continue
            before = len(device.sim.state["writes"])
            done(device.carry_out(name, args))
            assert len(device.sim.state["writes"]) > before, (model, name)
        for name, setting in info["settings"].items():
            if not setting["writable"]:
                continue
            wanted = another_value(setting, None if setting.get("write_only") else device.get(name))
            done(device.set(name, wanted))
            if name in ("address", "baud_rate"):
                assert str(device.sim.state[name.removesuffix("_rate")]) == str(wanted).removesuffix(".0"), model
            if not setting.get("write_only"):
                assert device.get(name) == wanted, (model, name)
        assert device.sim.state["counts"]["refusals"] == 0, model

    plant.side_by_side(story, devices)


def test_one_command_plays_a_users_file_and_writes_its_map(make_sim, own):
    sim = make_sim("--model", own, "--model", "tuf-2000m", "--model", "qdy30a", "--unpaced",
                   "-e", "pin tank conductivity=1413 level=-0.25", "-e", "pin qdy30a level=3.21",
                   "-e", "pin tuf_2000m net_total=-1234.5678 empty_pipe=1")
    check = penstock("check", "--config", sim.map_path)
    assert (check.returncode, check.stderr) == (0, "")
    read = penstock("read", "--config", sim.map_path, "--start")
    for pattern in (r"conductivity +1410 +uS/cm", r"level +-0\.25 +m", r"level +3\.21 +m",
                    r"net_total +-1234\.5678 +m3", r"flow .*sensor_fault"):
        assert re.search(pattern, read.stdout), read.stdout

    own.write_text("model: broken\npoints: [{name: x}]\n")
    refused = run(binary("penstock-sim"), own.parent / "plant", "--model", own)
    assert refused.returncode == 2 and "tank.yaml:2:" in refused.stderr


def test_a_calibration_is_rehearsed_with_a_users_profile(plant, own):
    (own.parent / "notes.yaml").unlink()
    device = plant.add(own, {"secrets": {"password": "4711"}}, calibration_time=0.2, slope=0.5)
    device.sim.pin(conductivity=2000)
    plant.start(profile_dirs=[str(own.parent)])
    device.reads(conductivity=1000)
    done(device.carry_out("calibrate_cell", {"standard": 2000}))
    device.reads(conductivity=2000)

    device.sim.set(calibration_error=1)
    failed = device.carry_out("calibrate_cell", {"standard": 2000})
    assert failed["status"] == "failed" and "it did not settle" in failed["error"]["message"]
    device.wait_measuring()

    for name in ("pulse", "wipe"):
        done(device.carry_out(name))
    for name, value in {"low": 3, "pin": 1234, "address": 9}.items():
        done(device.set(name, value))
    assert device.sim.writes[-7:] == [(0x200, 7), (0x20, 3), (0x21, 10), (0x30, 1234),
                                      (0x40, 4711), (0x31, 9), (0x41, 1)]
    device.sim.pin(cell_open=1)
    device.alarm("cell_open", active=True)
    device.sim.unpin("cell_open").pin(conductivity=300000)
    device.alarm("cell_open", active=False)
    device.alarm("conductivity_over_range", active=True)


def test_it_takes_only_what_the_profile_vouches_for(sim, own):
    line = sim.line(tcp=True)
    device = line.device("tank", own, protocol="modbus-tcp", drift=False).pin(conductivity=5000)
    host, port = line.tcp.split(":")
    with socket.create_connection((host, int(port)), LIMIT) as link:
        def ask(request):
            message = bytes.fromhex("07" + request)
            link.sendall(struct.pack(">HHH", 1, 0, len(message)) + message)
            return link.recv(300)[7:].hex(" ")

        # 0.64 mS/cm from power-up, until the read that starts it.
        assert (ask("04 0000 0002"), device.mode) == ("04 04 00 40 02 01", "not_started")
        assert ask("03 0099 0000") == "03 00"
        assert ask("04 0000 0001") == "04 02 01 f4"
        refused = {
            "04 000f 0002": "84 02",  # across the edge of a span
            "03 0020 0001": "83 02",  # a part of a block
            "10 0020 0001 02 0005": "90 02",
            "10 0020 0002 04 0005 0063": "90 03",  # out of range
            "03 0030 0001": "83 02",  # write-only
            "06 0030 0001": "86 01",  # the wrong function
            "10 0041 0001 02 0002": "90 03",  # no value that the profile sends there
            "01 0000 0001": "81 01",
        }
        assert {request: ask(request) for request in refused} == refused
        assert device.writes == []
        assert ask("10 0050 0000 00") == "10 00 50 00 00"


def test_a_small_negative_number_never_turns_positive(make_sim, tmp_path):
    (tmp_path / "meter.yaml").write_text("""
model: acme-meter
points:
  - {name: net, holding: 0, type: int16, fraction: {holding: 1, scale: 0.01}}
  - {name: signed, holding: 2, type: signmag16, fraction: {holding: 3, scale: 0.01}}
""")
    sim = make_sim("--model", tmp_path / "meter.yaml", "--unpaced", "-e", "pin meter net=-0.25 signed=-0.25")
    shown = penstock("read", "--config", sim.map_path).stdout
    # An int16 has no -0, so 0 is the nearest that it can hold.
    assert re.search(r"net +0 +good", shown) and re.search(r"signed +-0\.25 +good", shown), shown
