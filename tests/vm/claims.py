"""What a stage asserts. The first claim that does not hold ends it."""

import time
from collections.abc import Callable

# For anything that is waited for. An emulated processor is some twenty times slower than its host.
PATIENCE = 180


class NotSo(Exception):
    pass


def claim(what: str, holds: object) -> None:
    if not holds:
        raise NotSo(what)
    print(f"ok: {what}", flush=True)


def wait_until(what: str, holds: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE
    while not holds():
        if time.monotonic() > deadline:
            raise NotSo(what)
        time.sleep(0.5)


def eventually(what: str, holds: Callable[[], object]) -> None:
    wait_until(what, holds)
    claim(what, True)
