"""penstock-far-end: its lines, its journal, and the values that it gives."""

import struct
from collections import namedtuple

from harness import binary
from harness.service import Service

Exchange = namedtuple("Exchange", "heard replied line address")
RECORD = struct.Struct("=qqii")
POINTS = ("temperature", "ph", "temperature_signal", "electrode_signal")

# A Twinno poll at 9600 8N1: 8 bytes out, 21 back, and a silence after each.
CHARACTER = 10 / 9600
T35 = 3.5 * CHARACTER
TURNAROUND = 0.005
UNTIL_REPLIED = (8 + 21) * CHARACTER + T35 + TURNAROUND
EXCHANGE = UNTIL_REPLIED + T35


def meter_name(line, address):
    return f"m{line}_{address}"


def poll_number(name, values):
    """Which of the meter's polls gave exactly these values, in the order of POINTS. None if none did."""
    line, address = map(int, name[1:].split("_"))
    meter, count = line * 256 + address, round(values[3] * 100)
    hundredths = ((count * 13 + meter * 7) % 4000, (count * 37 + meter * 11) % 1400, meter, count)
    return count if list(values) == [each / 100 for each in hundredths] else None


class FarEnd(Service):
    def __init__(self, folder, lines, meters, paced):
        super().__init__(folder)
        self.paths = [str(folder / f"line{index}") for index in range(lines)]
        self.addresses = range(1, meters + 1)
        self.names = [meter_name(line, address) for line in range(lines) for address in self.addresses]
        self.paced = paced
        self.baud = 9600 if paced else 115200
        self._journal = folder / "journal"

    def start(self):
        pacing = [round(seconds * 1e9) if self.paced else 0 for seconds in (CHARACTER, T35 + TURNAROUND)]
        self.process = self._launch(
            [binary("penstock-far-end"), self.folder, len(self.paths), len(self.addresses), *pacing])
        self.wait_log("^Ready")
        return self

    def switch(self, address, on):
        self.process.type(f"{'on' if on else 'off'} {address}\n")

    @property
    def requests(self):
        return self._journal.stat().st_size // RECORD.size

    def exchanges(self, skip=0):
        """With times as time.monotonic() gives them. `replied` is 0 where there was no reply."""
        with self._journal.open("rb") as journal:
            journal.seek(skip * RECORD.size)
            data = journal.read((self.requests - skip) * RECORD.size)
        return [Exchange(heard / 1e9, replied / 1e9, line, address)
                for heard, replied, line, address in RECORD.iter_unpack(data)]
