#!/usr/bin/python3
"""Holds what `strace -f` saw of penstock against a unit's limits. Usage: trace_fits_unit.py UNIT TRACE..."""

import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

WRITABLE = ("/var/lib/penstock", "/run/plant/", "/dev/", "/tmp/", "/var/tmp/")


def settings(unit: str, key: str) -> list[str]:
    return re.findall(rf"^{key}=(.*)$", unit, re.MULTILINE)


def expand(names: list[str]) -> set[str]:
    calls = {name for name in names if not name.startswith("@")}
    for group in set(names) - calls:
        listing = subprocess.check_output(["systemd-analyze", "syscall-filter", group], text=True)
        calls |= expand(re.findall(r"^ +([@\w-]+)$", listing, re.MULTILINE))
    return calls


def allowed_calls(unit: str) -> set[str]:
    allowed = expand(["@default"])
    for line in settings(unit, "SystemCallFilter"):
        calls = expand(line.lstrip("~").split())
        allowed = allowed - calls if line.startswith("~") else allowed | calls
    return allowed


def calls_in(trace: Path) -> list[tuple[str, str]]:
    """Names and arguments, from the start of penstock itself."""
    calls = re.findall(r"^\d+ +(\w+)\((.*)$", trace.read_text(errors="replace"), re.MULTILINE)
    start = next(i for i, (name, rest) in enumerate(calls) if name == "execve" and rest.startswith('"/usr/bin/pen'))
    return calls[start:]


def breaches(unit: str, calls: list[tuple[str, str]]) -> Iterator[str]:
    allowed = allowed_calls(unit)
    families = " ".join(settings(unit, "RestrictAddressFamilies")).split()
    for name, rest in calls:
        path = match[1] if (match := re.search(r'"(/[^"]*)"', rest)) and name in ("open", "openat") else ""
        if name not in allowed:
            yield f"SystemCallFilter: {name}"
        if name == "socket" and rest.split(",")[0] not in families:
            yield f"RestrictAddressFamilies: {rest.split(',')[0]}"
        if "PROT_EXEC" in rest and (name == "mprotect" or name.startswith("mmap") and "PROT_WRITE" in rest):
            yield f"MemoryDenyWriteExecute: {name}({rest}"
        if path and re.search("O_WRONLY|O_RDWR", rest) and not path.startswith((*WRITABLE, "/proc/self/")):
            yield f"ProtectSystem: {path}"


def main(unit_file: str, *traces: str) -> int:
    calls = [call for trace in traces for call in calls_in(Path(trace))]
    found = sorted(set(breaches(Path(unit_file).read_text(), calls)))
    print(f"{len(calls)} calls of {len({name for name, _ in calls})} kinds", *found, sep="\n")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
