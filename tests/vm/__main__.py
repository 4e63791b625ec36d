"""What scripts/check-vm runs."""

import argparse
import hashlib
import shutil
import signal
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import disks
import images
import packages
from claims import NotSo
from host import run, say
from machine import Machine
from plant import Plant
from rig import Rig
from stages import STAGES


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("scripts/check-vm", add_help=False)
    for option in ("--work", "--package", "--released"):
        parser.add_argument(option, type=lambda text: Path(text).resolve())
    parser.add_argument("stages", nargs="*", metavar="STAGE")
    arguments = parser.parse_args()
    if unknown := set(arguments.stages) - set(STAGES):
        parser.error(f"no stage {', '.join(unknown)}; there are {', '.join(STAGES)}")
    for package in (arguments.package, arguments.released):
        if package and not package.is_file():
            parser.error(f"there is no file {package}")
    return arguments


def take_folder(work: Path) -> Path:
    """Returns an empty folder in it, for this run."""
    work.mkdir(parents=True, exist_ok=True)
    if any(work.iterdir()) and not (work / ".check-vm").exists():
        sys.exit(f"{work} holds other files; name an empty folder")
    (work / ".check-vm").touch()
    shutil.rmtree(work / "run", ignore_errors=True)
    (work / "run").mkdir()
    return work / "run"


def disk_for(package: Path, system: Path) -> Path:
    """What the guest writes. It is kept while the package is the same, and with it the image of that package."""
    disk = system / f"{hashlib.sha256(package.read_bytes()).hexdigest()[:12]}.qcow2"
    if not disk.exists():
        for other in system.glob("*.qcow2"):
            other.unlink()
        run("qemu-img", "create", "-f", "qcow2", "-b", "system.img", "-F", "raw", disk)
    return disk


def passes(name: str, rig: Rig) -> bool:
    say(f"Stage {name}")
    start = time.monotonic()
    try:
        rig.guest.must("tests/vm/guest/reset")
        rig.guest.plug()
        STAGES[name](rig)
    except NotSo as failure:
        print(f"NOT SO: {failure}\n--- the last command:\n{rig.guest.last}\n--- the journal:", flush=True)
        print(rig.guest.run("journalctl --quiet --lines 30 --unit penstock --unit docker").output, flush=True)
        return False
    say(f"Stage {name} took {time.monotonic() - start:.0f} s")
    return True


def main() -> int:
    arguments = parse_arguments()
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    with ExitStack() as stack:
        work = arguments.work or Path(stack.enter_context(tempfile.TemporaryDirectory("", "penstock-vm.", "/var/tmp")))
        scratch, system = take_folder(work), work / "guest"
        package = arguments.package or packages.current()
        disks.make_checkout(scratch / "checkout.img", package, arguments.released or packages.released(work))
        disks.make_system(system)

        plant = Plant(package, scratch)
        stack.callback(plant.close)
        guest = Machine(system, scratch, plant)
        stack.callback(guest.cut_power)
        images.load_stand_ins(guest, system)
        say("Booting")
        guest.power_on(disk_for(package, system))
        results = [passes(name, Rig(guest, plant)) for name in arguments.stages or STAGES]
        # Or the service and the containers of the last stage would start with the next run.
        guest.run("tests/vm/guest/reset")
        guest.shut_down()
    print(f"{results.count(True)} passed, {results.count(False)} failed")
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
