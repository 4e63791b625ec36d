"""The source is laid out as docs/architecture.md draws it."""

import re
from graphlib import TopologicalSorter
from pathlib import Path

from harness import ROOT

NEXT_BELOW = {
    "cli": ["daemon", "import", "scan"],
    "import": ["config"],
    "daemon": ["control", "poll", "protocol", "messages", "page", "sparkplug"],
    "sparkplug": ["messages"],
    "page": ["metrics", "report", "web"], "report": ["record"], "record": ["output", "summary"], "summary": ["model"],
    "scan": ["drivers", "protocol", "terminal"],
    "control": ["drivers"], "drivers": ["config"], "config": ["model"],
    "poll": ["model"],
    "protocol": ["line"], "terminal": ["line"], "line": ["model"],
    "messages": ["output", "summary"], "metrics": ["output"], "output": ["broker", "config"], "web": ["model"],
    "broker": ["outbox"], "outbox": ["store"], "store": ["model"],
    "model": [], "sim": [],
}
SRC = ROOT / "src"
TEXTS = {path.relative_to(SRC): path.read_text() for path in SRC.rglob("*") if path.suffix in (".h", ".cpp")}
INCLUDES = [(path, Path(name)) for path, text in TEXTS.items() for name in re.findall(r'#include "(\w+/[^"]+)"', text)]


def reach(folder):
    return {folder}.union(*map(reach, NEXT_BELOW[folder]))


def files_with(pattern):
    return {str(path) for path, text in TEXTS.items() if re.search(pattern, text) and path.parts[0] != "sim"}


def test_includes_run_one_way():
    assert {path.name for path in SRC.iterdir()} == NEXT_BELOW.keys()
    for path, included in INCLUDES:
        if path.parent == Path("sim/profile"):
            assert included.parts[0] in reach("sim") | reach("config"), (path, included)
        elif (path.parts[0], str(included)) != ("sim", "model/file_descriptor.h"):
            assert included.parts[0] in reach(path.parts[0]), (path, included)


def test_no_subfolder_includes_from_the_folder_that_holds_it():
    assert [(path, included) for path, included in INCLUDES if included.parent in path.parent.parents] == []


def test_neither_subfolders_nor_files_include_each_other():
    for part_of in (lambda path: path.parent, lambda path: path.with_suffix("")):
        order = TopologicalSorter()
        for path, included in INCLUDES:
            if part_of(path) != part_of(included):
                order.add(part_of(path), part_of(included))
        order.prepare()  # It raises at a cycle, and names it.


def test_each_header_opens_with_what_it_is_for():
    assert [path for path, text in TEXTS.items() if path.suffix == ".h" and not re.match(r"// \S", text)] == []


def test_paho_lies_behind_one_header():
    assert all(name.startswith("broker/paho/") for name in files_with(r"#include <mqtt/"))
    assert {str(included) for path, included in INCLUDES if included.parent.name == "paho" != path.parent.name} == {
        "broker/paho/connection.h"}


def test_the_date_is_read_in_one_place():
    """The usual ways end in 2038 where time_t has 32 bits."""
    usual = r"system_clock::(now|\w+_time_t)|CLOCK_REALTIME|::time\(|\b(gettimeofday|gmtime|localtime|timegm)"
    assert files_with(usual) == {"model/wall_clock.h", "model/wall_clock.cpp"}


def test_a_protocol_is_one_line_and_one_file():
    names = re.findall(r"^PENSTOCK_PROTOCOL\((\w+),", (SRC / "model/protocols.def").read_text(), re.MULTILINE)
    assert len(names) >= 5 and all(Path(f"protocol/{name}.cpp") in TEXTS for name in names)
    # To knock at an unknown instrument and to tell its model takes more than traits.
    assert files_with(r"([=!]=|case) Protocol::") <= {"scan/prober.cpp", "scan/recognise.cpp"}


def test_only_the_table_of_outputs_knows_an_output():
    known_by = {(str(path), str(included)) for path, included in INCLUDES
                if included.stem.endswith("_output") and included.stem != path.stem}
    assert {path for path, _ in known_by} == {"daemon/outputs.cpp"}
    assert {included for _, included in known_by} == {str(path) for path in TEXTS if path.name.endswith("_output.h")}
