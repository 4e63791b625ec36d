"""Runs in the guest, and holds a thread until its process ends, as a hung driver would. Usage: PID THREAD_NAME"""

import ctypes
import os
import sys
from pathlib import Path

SEIZE, INTERRUPT, ANY_THREAD = 0x4206, 0x4207, 0x40000000

pid, name = sys.argv[1:]
task, = (task for task in Path(f"/proc/{pid}/task").iterdir() if (task / "comm").read_text() == name + "\n")
thread = int(task.name)
ptrace = ctypes.CDLL(None, use_errno=True).ptrace
ptrace.argtypes = [ctypes.c_long] * 4
# Asleep, it holds no lock that the others need.
while ") S " not in (task / "stat").read_text():
    pass
if ptrace(SEIZE, thread, 0, 0) != 0 or ptrace(INTERRUPT, thread, 0, 0) != 0:
    sys.exit(os.strerror(ctypes.get_errno()))
while os.WIFSTOPPED(os.waitpid(thread, ANY_THREAD)[1]):
    pass
