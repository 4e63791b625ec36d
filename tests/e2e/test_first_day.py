"""What an administrator does on the first day: where the map and its variables lie, and maps that are half right."""

import json
import os
import pwd
import re
import subprocess
from unittest.mock import ANY

import pytest
import yaml

from harness import binary, penstock, wait_until
from technician import GL, SHINKO, TWINNO_PH as TWINNO, done

PH_HIGH = {"name": "ph_high", "point": "ph", "above": 8.5, "severity": "high"}


@pytest.fixture
def basin(sim):
    line = sim.line("basin")
    line.device("ph", TWINNO).pin(ph=9)
    return line


@pytest.fixture
def running(basin, gateway, mqtt):
    gateway.start([basin.port(interval="100ms", alarms=[PH_HIGH], commands="operate")])
    mqtt.wait("ph/alarm/ph_high", active=True)
    return gateway


def test_the_map_is_found_with_its_variables(basin, gateway):
    gateway.configure({"gateway": {"id": "${SITE}"}, "ports": [basin.port()]})
    found = {"PENSTOCK_CONFIG": str(gateway.config)}
    unset = penstock("check", env=found)
    assert unset.returncode == 2 and "`environment` beside the map" in unset.stderr
    (gateway.folder / "environment").write_text('# the site\r\nSITE = "north side"\r\n')
    assert '"north side"' in penstock("check", env=found).stderr
    assert penstock("check", env={**found, "SITE": "north"}).returncode == 0


def test_a_slip_is_answered_with_the_right_form(running):
    missing = penstock("check", env={"PENSTOCK_CONFIG": str(running.folder / "missing.yaml")})
    assert missing.returncode == 2 and "-c FILE" in missing.stderr
    for words in (["check", running.config], ["-c", running.config, "check"]):
        misplaced = penstock(*words)
        assert misplaced.returncode == 2 and "penstock check -c FILE" in misplaced.stderr
    refused = running.cli("send", "ph", "acknowledge", "all")
    assert refused.returncode == 1 and "leave the name out" in refused.stdout + refused.stderr
    slips = running.folder / "slips.yaml"
    slips.write_text("ports: [{name: a, tcp: /dev/ttyUSB0, disabled: true}]")
    told = penstock("check", "-c", slips).stderr
    assert "under the key path" in told and "write enabled: false" in told


def test_each_command_needs_only_its_part_of_the_map(running, basin):
    good = running.config.read_text()
    running.configure(good.replace("mqtt:\n", "mqtt:\n  username: u\n  password: ${NOT_SET_ANYWHERE}\n"))
    checked = running.cli("check")
    assert checked.returncode == 0 and "not set here" in checked.stderr
    assert [running.cli(word).returncode for word in ("health", "journal", "alarms")] == [0, 0, 2]

    for broken in (good.replace("model:", "modle:"), good + "\t- {"):
        running.configure(broken)
        assert running.cli("check").returncode == 2
        assert [running.cli(word).returncode for word in ("health", "journal", "alarms")] == [0, 0, 0]
        assert running.cli("send", "ph", "get").returncode == 0

    running.stop()
    running.configure(good.replace("mqtt:\n", "mqtt:\n  password: ${NOT_SET_ANYWHERE}\n"))
    assert running.cli("read").returncode == 0


def test_reload_fails_when_the_gateway_refuses_the_map(running, basin, mqtt):
    running.configure([basin.port(interval="soon")])
    refused = running.cli("reload")
    assert refused.returncode == 1 and re.search(r"penstock.yaml:\d+:\d+: interval", refused.stderr)
    assert "the last reload failed" in running.cli("health").stdout

    running.configure([basin.port(title="Becken Süd <b>")])
    assert running.cli("reload").stdout == "Reloaded.\n"
    mqtt.wait("ph/info", title="Becken Süd <b>")
    running.stop()
    assert "no gateway is running" in running.cli("reload").stderr


def test_a_bad_map_is_an_error_in_the_journal(gateway, tmp_path):
    gateway.configure("gateway: {}")
    log = tmp_path / "journal"
    with log.open("w") as stream:
        status = os.fstat(stream.fileno())
        environment = {"JOURNAL_STREAM": f"{status.st_dev}:{status.st_ino}"}
        command = [binary("penstock"), "run", "-c", gateway.config]
        assert subprocess.run(command, stderr=stream, env={**os.environ, **environment}).returncode == 2
    lines = log.read_text().splitlines()
    assert lines and all(line.startswith("<3>") for line in lines)


def test_a_password_file_may_appear_after_the_start(basin, gateway, mqtt, sim):
    gateway.start({"mqtt": {"username": "u", "password_file": "late"}, "ports": [basin.port(interval="100ms")]})
    gateway.wait_log("late cannot be read")
    sim["ph"].wait_requests(3)
    assert not mqtt.messages("#")
    (gateway.folder / "draft").write_text("secret\n")
    (gateway.folder / "draft").rename(gateway.folder / "late")
    mqtt.wait("ph/#", seq=1, values=ANY)


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can make files for another user")
def test_root_leaves_the_state_to_the_folders_owner(basin, gateway, mqtt):
    service = pwd.getpwnam("nobody")
    gateway.state_dir.mkdir()
    os.chown(gateway.state_dir, service.pw_uid, service.pw_gid)
    gateway.start([basin.port()])
    mqtt.wait_reading("ph", ph=9)
    gateway.kill()
    assert gateway.cli("journal").returncode == 0
    owners = {file.name: file.stat().st_uid for file in gateway.state_dir.iterdir()}
    assert "penstock.db" in owners and set(owners.values()) == {service.pw_uid}, owners


def test_alarms_lists_what_wants_attention(running, sim, mqtt):
    assert re.search(r"ph +ph_high +high +active, unacknowledged .* ph above 8.5", running.cli("alarms").stdout)
    assert [json.loads(line)["active"] for line in running.cli("alarms", "--json").stdout.splitlines()] == [True]
    mqtt.mark()
    sim["ph"].pin(ph=7)
    mqtt.wait("ph/alarm/ph_high", active=False)
    assert "unacknowledged" in running.cli("alarms").stdout
    assert running.cli("send", "ph", "acknowledge").returncode == 0
    wait_until(lambda: running.cli("alarms").stdout == "No alarm is active or unacknowledged.\n")
    running.stop()
    stale = running.cli("alarms")
    assert stale.returncode == 1 and "offline" in stale.stderr and "No alarm" not in stale.stdout


def test_a_device_that_is_not_enabled_is_left_alone_and_keeps_its_correction(running, basin, sim, mqtt):
    done(mqtt.command("ph", "run", name="field_calibrate", args={"point": "ph", "reference": 8.9}).final())
    spare = basin.device("spare", TWINNO, address=2)
    port = basin.port(interval="100ms")
    port["devices"][0]["enabled"] = False
    running.configure([port])
    assert "Not enabled on port basin: ph." in running.cli("check").stdout
    assert running.cli("reload").returncode == 0
    mqtt.wait_reading("spare")
    asked = sim["ph"].requests
    spare.wait_requests(5)
    assert sim["ph"].requests == asked
    wait_until(lambda: not mqtt.retained("ph/#"))
    running.reload([basin.port(interval="100ms")])
    mqtt.wait_reading("ph", ph=8.9)


def test_commands_are_taken_as_people_type_them(sim, gateway, mqtt):
    line = sim.line("basin")
    meter = line.device("ph", SHINKO)
    gateway.start([line.port(commands="operate")])
    mqtt.wait_reading("ph")
    for id, value, status in [(17, "7.5", "done"), (18, "7,6", "rejected"), (19, "7.6 pH", "rejected")]:
        mqtt.publish("ph/command", {"id": id, "action": "SET", "name": "evt1_value", "value": value})
        assert mqtt.wait("ph/result", id=str(id))["status"] == status
    assert meter.writes == [(0x1A, 750)]


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_scan_adds_to_a_map_and_keeps_every_line(sim, basin, gateway, line_end):
    basin.device("second", GL, address=2)
    outlet = sim.line("outlet")
    outlet.device("chlorine", GL)
    before = f"""# Our plant
gateway: {{id: gw}}
ports:
- name: line1   # the basin
  devices:
  - name: chlorine_2  # do not rename
    model: {TWINNO}
    address: 1
    title: |
      Pump
      # 2

  path: {basin.path}
# The broker
mqtt: {{url: "${{BROKER_URL}}"}}""".replace("\n", line_end)
    gateway.config.write_bytes(before.encode())
    gateway.config.chmod(0o640)

    def add(line):
        return penstock("scan", line.path, "--protocol", "modbus-rtu", "--address", "1,2", "--baud", "9600",
                        "--format", "8E1,8N1", "--add-to", gateway.config, env=gateway.env)

    for line in (basin, outlet):
        assert "Added 1 device" in add(line).stderr
    after = gateway.config.read_bytes().decode()
    remaining = iter(after.split(line_end))
    assert all(line in remaining for line in before.split(line_end))
    assert yaml.safe_load(after)["ports"][0]["devices"][0]["title"] == "Pump\n# 2\n"
    assert gateway.config.stat().st_mode & 0o777 == 0o640
    readings = gateway.cli("read", "--json")
    assert readings.returncode == 0 and len({json.loads(line)["device"] for line in readings.stdout.splitlines()}) == 3
    assert "Nothing new" in add(basin).stderr and gateway.config.read_bytes().decode() == after
