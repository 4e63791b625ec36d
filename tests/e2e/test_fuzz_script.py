"""The verdicts of scripts/fuzz, on a stand-in for the fuzzer."""

import os
import shutil

from harness import ROOT, run

FUZZER = """
case $PENSTOCK_FUZZ in
  shinko) echo "SUMMARY: libFuzzer: deadly signal" && exit 77 ;;
  jenco) echo "stat::number_of_executed_units: 1" && exit 0 ;;
  modbus-tcp) exit 1 ;;
esac
trap 'echo "stat::number_of_executed_units: 5" && exit 0' USR1
while :; do :; done
"""


def test_only_a_target_that_has_had_its_time_passes(tmp_path):
    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    for name, body in {"scripts/install-packages": "", "bin/cmake": "", "bin/setarch": 'shift && exec "$@"',
                       "build-fuzz/penstock-fuzz": FUZZER}.items():
        program = tmp_path / name
        program.parent.mkdir(exist_ok=True)
        program.write_text(f"#!/bin/sh\n{body}\n")
        program.chmod(0o755)
    done = run(tmp_path / "scripts/fuzz", "--seconds", "1", "command", "shinko", "jenco", "modbus-tcp",
               env={"PATH": f"{tmp_path / 'bin'}:{os.environ['PATH']}"})
    assert (done.returncode, done.stderr) == (1, "== Building in build-fuzz\n")
    assert done.stdout.splitlines() == [
        "command: passed: stat::number_of_executed_units: 5",
        "shinko: failed with status 77: SUMMARY: libFuzzer: deadly signal",
        "jenco: failed: it ended before it had 1 s of CPU; see build-fuzz/jenco/log",
        "modbus-tcp: failed with status 1: see build-fuzz/modbus-tcp/log",
        "1 passed, 3 failed"]
