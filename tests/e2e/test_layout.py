"""The folders of src depend on each other as docs/architecture.md draws them."""

import re

from harness import ROOT

NEXT_BELOW = {"app": ["control", "poll", "protocol", "mqtt"], "control": ["drivers"], "drivers": ["config"],
              "config": ["model"], "poll": ["model"], "protocol": ["line"], "line": ["model"], "mqtt": ["store"],
              "store": ["model"], "model": [], "sim": []}


def reach(folder):
    return {folder}.union(*map(reach, NEXT_BELOW[folder]))


def test_includes_run_one_way():
    assert {path.name for path in (ROOT / "src").iterdir()} == NEXT_BELOW.keys()
    for path in [*ROOT.glob("src/**/*.h"), *ROOT.glob("src/**/*.cpp")]:
        folder = path.relative_to(ROOT / "src").parts[0]
        included = set(re.findall(r'#include "(\w+/[^"]+)"', path.read_text()))
        if folder == "sim":
            included.discard("model/file_descriptor.h")
        assert {name.split("/")[0] for name in included} <= reach(folder), path
