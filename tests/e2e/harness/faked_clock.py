"""A wall clock of its own for one gateway."""

from pathlib import Path


class FakedClock:
    """Offsets are as libfaketime takes them: "+0", "+3600", "-50y"."""

    def __init__(self, gateway, offset="+0"):
        self._file = gateway.folder / "clock-offset"
        self.set(offset)
        gateway.env.update(
            LD_PRELOAD=str(next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"))), FAKETIME_NO_CACHE="1",
            FAKETIME_TIMESTAMP_FILE=str(self._file), FAKETIME_DONT_FAKE_MONOTONIC="1",
            FAKETIME_FORCE_MONOTONIC_FIX="0", ASAN_OPTIONS="verify_asan_link_order=0")

    def set(self, offset):
        draft = self._file.with_suffix(".next")
        draft.write_text(offset)
        draft.replace(self._file)
