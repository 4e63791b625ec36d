"""The table of figures."""

import operator
import os
import platform
import re
from dataclasses import dataclass
from pathlib import Path

COMPARISONS = {">=": operator.ge, "<=": operator.le, "<": operator.lt, "=": operator.eq}


@dataclass
class Figure:
    name: str
    value: float
    unit: str = ""
    decimals: int = 0
    # Such as (">=", 98.5). A figure without one is for information.
    target: tuple = None

    def text(self, value):
        return f"{value:,.{self.decimals}f} {self.unit}".strip()

    @property
    def missed(self):
        return self.target is not None and not COMPARISONS[self.target[0]](self.value, self.target[1])


def honesty(tally, prefix=""):
    assert tally.good > 0, "not one right reading came"
    return [Figure(f"{prefix}readings checked", tally.good + tally.wrong),
            Figure(f"{prefix}readings wrong or lost", tally.wrong + tally.lost, target=("=", 0))]


def hardware():
    model = re.search(r"^(?:model name|Model)\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return (f"{model[1] if model else platform.machine()}, {len(os.sched_getaffinity(0))} cores, {memory:.0f} GiB, "
            f"Linux {platform.release()}; load average {os.getloadavg()[0]:.1f} at the start")


class Table:
    def __init__(self, with_peer):
        self.with_peer = with_peer
        self.misses = 0

    def _row(self, name, value, peer, target, verdict):
        peer = f" {peer:>13} |" if self.with_peer else ""
        print(f"| {name:<58} | {value:>13} |{peer} {target:>13} | {verdict:<6} |", flush=True)

    def heading(self):
        self._row("Figure", "Penstock", "mqmgateway", "Target", "Result")
        self._row("-" * 58, *["-" * 12 + ":"] * 3, "-" * 6)

    def add(self, scenario, figures, peer_figures):
        theirs = {figure.name: figure.text(figure.value) for figure in peer_figures}
        for figure in figures:
            target = f"{figure.target[0]} {figure.text(figure.target[1])}" if figure.target else ""
            verdict = "MISS" if figure.missed else "pass" if figure.target else ""
            self._row(f"{scenario}: {figure.name}", figure.text(figure.value), theirs.get(figure.name, ""), target,
                      verdict)
            self.misses += figure.missed
