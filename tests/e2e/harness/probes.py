"""Looks at a running gateway from outside, and holds it still."""

import ctypes
import os
import urllib.error
import urllib.request
from contextlib import contextmanager
from pathlib import Path

from .process import LIMIT, wait_until


@contextmanager
def frozen_thread(pid, name):
    """Holds one thread as a debugger would. To the gateway that is a serial driver that never returns."""
    seize, interrupt, detach, any_thread = 0x4206, 0x4207, 17, 0x40000000
    ptrace = ctypes.CDLL(None, use_errno=True).ptrace
    ptrace.argtypes = [ctypes.c_long] * 4
    task, = [task for task in Path(f"/proc/{pid}/task").iterdir() if (task / "comm").read_text() == name + "\n"]
    thread = int(task.name)
    # Asleep, it holds no lock that the others need.
    wait_until(lambda: ") S " in (task / "stat").read_text(), "the port's thread to sleep")
    assert ptrace(seize, thread, 0, 0) == 0 and ptrace(interrupt, thread, 0, 0) == 0, os.strerror(ctypes.get_errno())
    os.waitpid(thread, any_thread)
    try:
        yield task
    finally:
        if ptrace(detach, thread, 0, 0) != 0:
            os.waitpid(thread, any_thread)


def http_get(port, path, host="127.0.0.1"):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with direct.open(f"http://{host}:{port}{path}", timeout=LIMIT) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as refusal:
        return refusal.code, refusal.read().decode()


def listening_ports(pid):
    inodes = set()
    for descriptor in Path(f"/proc/{pid}/fd").iterdir():
        inodes.add(os.path.realpath(descriptor).rpartition(":")[2].strip("[]"))
    rows = [row.split() for table in Path(f"/proc/{pid}/net").glob("tcp*") for row in table.read_text().splitlines()]
    return {int(row[1].rpartition(":")[2], 16) for row in rows if row[3] == "0A" and row[9] in inodes}
