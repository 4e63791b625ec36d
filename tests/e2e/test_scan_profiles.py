"""scan, on instruments that a profile describes. As in test_scan.py, each test runs its scans side by side."""

import yaml

from harness import ROOT, penstock
from test_scan import GL, found, scan_all

RTU = "modbus-rtu"
Y504 = "yosemitech-y504"
PROFILES = {path.stem: yaml.safe_load(path.read_text()) for path in (ROOT / "config/profiles/library").glob("*.yaml")}

# Its first registers could be a Twinno's.
FLOATS = """
model: acme-floats
serial: 57600 8N1
address: 200
byte_order: CDAB
points:
  - {name: temperature, input: 0, type: float32, unit: degC}
  - {name: ph, input: 2, type: float32, unit: pH}
  - {name: one, input: 4, type: float32}
  - {name: two, input: 6, type: float32}
identify: [{holding: 0x500, type: string, registers: 4, begins: ACME}]
"""
# To this one, scan's usual knock and an identifying read of the library are commands.
TOUCHY = """
model: acme-touchy
points: [{name: level, holding: 0x600}]
procedures:
  - name: flush
    steps:
      - {name: open, message: Opening, read: {input: 3}}
      - {name: flush, message: Flushing, read: {holding: 0x8000, registers: 0}}
identify: [{holding: 0x601, range: {min: 1, max: 99}}]
"""


def folder_with(folder, **profiles):
    folder.mkdir()
    for name, text in profiles.items():
        (folder / f"{name}.yaml").write_text(text)
    return folder


def assert_only_read(*devices):
    for device in devices:
        assert device.state["writes"] == [] and device.reads[0x2500] == 0, device.name


def test_each_model_that_identifies_itself_is_found_at_its_factory_settings(sim):
    models = [model for model, profile in PROFILES.items() if "identify" in profile]
    devices = {model: sim.line(f"{model}_line").device(model, model) for model in models}
    scans = scan_all(**{model: [sim[f"{model}_line"].path, "--address", device.state["address"]]
                        for model, device in devices.items()})
    for model, device in devices.items():
        entry = device.entry()
        assert found(scans[model]) == [(model, entry["protocol"], entry["address"], entry["serial"])]
    assert_only_read(*devices.values())


def test_quiet_instruments_and_those_that_leave_a_doubt(sim, tmp_path):
    sim.line("quiet").device("a", GL)
    quiet = sim["quiet"].device("b", Y504, address=5, unlisted="silent")
    slow = sim.line("slow", paced=True).device("c", Y504, address=2, unlisted="silent", turnaround=0.2)
    sim.line("nameless").device("d", "dfrobot-sen0708")
    twins = folder_with(tmp_path / "twins", floats=FLOATS, twin=FLOATS.replace("acme-floats", "acme-twin"))
    sim.line("both").device("e", twins / "twin.yaml", address=1, baud=9600)
    sim.line("guarded").device("f", "jenco-6308-ct")
    beside_jenco = sim["guarded"].device("g", Y504, unlisted="silent")

    only_rtu = ["--protocol", RTU, "--baud", "9600"]
    scans = scan_all(quiet=[sim["quiet"].path, *only_rtu, "--address", "1-6"], guarded=[sim["guarded"].path],
                     slow=[sim["slow"].path, *only_rtu, "--address", "1-3"],
                     nameless=[sim["nameless"].path, "--protocol", RTU, "--address", "1"],
                     both=[sim["both"].path, *only_rtu, "--address", "1", "--profiles", twins])

    assert found(scans["quiet"]) == [(GL, RTU, 1, "9600 8N1"), (Y504, RTU, 5, "9600 8N1")]
    assert found(scans["slow"]) == [(Y504, RTU, 2, "9600 8N1")]
    assert "could be one of these, which have no identifying reads: dfrobot-sen0708" in scans["nameless"].stderr
    assert "Several models fit: acme-floats, acme-twin" in scans["both"].stderr
    for name in ("nameless", "both"):
        assert scans[name].returncode == 1 and yaml.safe_load(scans[name].stdout)["ports"][0]["devices"] is None
    assert beside_jenco.state["counts"]["replies"] == 0
    assert_only_read(quiet, slow)


def test_a_users_own_profiles(sim, tmp_path):
    mine = folder_with(tmp_path / "my profiles", floats=FLOATS,
                       probe=f"model: our-probe\nextends: {Y504}\nidentify: [{{holding: 0x0700}}]\n")
    touchy = folder_with(tmp_path / "touchy", touchy=TOUCHY)
    sim.line("floats").device("a", mine / "floats.yaml")
    sim.line("probe").device("b", Y504)
    commanded = sim.line("touchy").device("c", touchy / "touchy.yaml")
    maps = {"listed": "gateway: {id: a, profile_dirs: [my profiles]}\n", "flow": "gateway: {id: a}\n",
            "block": "gateway:\n  id: a  # ours\n", "other": "gateway:\n  id: a\n  profile_dirs: [touchy]\n"}
    adding = {}
    for name, head in maps.items():
        sim.line(name).device(f"{name}_meter", mine / "floats.yaml")
        (tmp_path / f"{name}.yaml").write_text(head + "mqtt: {url: 'mqtt://localhost'}\nports: []\n")
        adding[name] = [sim[name].path, "--protocol", RTU, "--address", "200", "--add-to", tmp_path / f"{name}.yaml",
                        *([] if name == "listed" else ["--profiles", mine])]

    first = ["--protocol", RTU, "--baud", "9600", "--address", "1"]
    scans = scan_all(floats=[sim["floats"].path, "--protocol", RTU, "--address", "200",
                             "--profiles", mine / "floats.yaml"],
                     probe=[sim["probe"].path, *first, "--profiles", mine],
                     touchy=[sim["touchy"].path, *first, "--profiles", touchy], **adding)

    assert found(scans["floats"]) == [("acme-floats", RTU, 200, "57600 8N1")]
    (tmp_path / "found.yaml").write_text(scans["floats"].stdout)
    assert found(scans["probe"]) == [("our-probe", RTU, 1, "9600 8N1")] and f"also fits {Y504}" in scans["probe"].stderr
    assert found(scans["touchy"]) == [("acme-touchy", RTU, 1, "9600 8N1")]
    assert (commanded.reads[0], commanded.reads[0x8000]) == (0, 0)
    assert "waveshare-io-8ch cannot be identified" in scans["touchy"].stderr
    for name in ["found", *maps]:
        read = penstock("read", "--config", tmp_path / f"{name}.yaml")
        assert read.returncode == 0 and "ph_200" in read.stdout, name
    assert (tmp_path / "listed.yaml").read_text().startswith(maps["listed"])

    (mine / "broken.yaml").write_text("model: broken\n")
    refused = penstock("scan", sim["floats"].path, "--profiles", mine)
    assert refused.returncode == 2 and "broken.yaml:1" in refused.stderr and "Scanning" not in refused.stderr
