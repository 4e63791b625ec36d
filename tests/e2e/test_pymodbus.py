"""The gateway against a Modbus server that we did not write."""

import sys
from pathlib import Path

import pytest
import yaml

from harness import Process, free_port

NUMBERS = [("float32", 0, 7.02), ("int32", 2, -123456789), ("float64", 4, -1234.5678),
           ("uint64", 8, 18364758544493064721)]
ORDERS = ["ABCD", "CDAB", "BADC", "DCBA"]
PROFILE = {
    "model": "peer",
    "points": [{"name": f"{kind}_{order}", "input": 12 * index + offset, "type": kind, "byte_order": order}
               for index, order in enumerate(ORDERS) for kind, offset, _ in NUMBERS]
    + [{"name": "pump", "coil": 0}, {"name": "door", "discrete": 1}],
    "settings": [{"name": "by_05", "coil": 1, "write": "operate"},
                 {"name": "by_15", "coil": 2, "write": "operate", "write_function": 15},
                 {"name": "by_06", "holding": 0, "type": "int16", "scale": 0.1, "write": "operate"},
                 {"name": "by_16", "holding": 1, "type": "float32", "write": "operate"},
                 {"name": "missing", "holding": 100}],
}


@pytest.mark.parametrize("protocol", ["modbus-rtu", "modbus-ascii", "modbus-tcp"])
def test_reads_and_writes(protocol, tmp_path, gateway, mqtt):
    place = free_port() if protocol == "modbus-tcp" else tmp_path / "line"
    server = Process([sys.executable, Path(__file__).with_name("pymodbus_server.py"), protocol, place],
                     tmp_path / "server.log")
    try:
        server.wait_log("Ready")
        (tmp_path / "profiles").mkdir()
        (tmp_path / "profiles/peer.yaml").write_text(yaml.safe_dump(PROFILE))
        device = {"name": "peer", "model": "peer", "protocol": protocol, "address": 7, "commands": "operate"}
        line = {"tcp": f"127.0.0.1:{place}"} if protocol == "modbus-tcp" else {"path": str(place)}
        gateway.start({"gateway": {"profile_dirs": [str(tmp_path / "profiles")]},
                       "ports": [{"name": "line", "timeout": "2s", **line, "devices": [device]}]})

        reading = mqtt.wait_reading("peer", pump=True, door=True, float32_ABCD=7.02)
        for order in ORDERS:
            for kind, _, value in NUMBERS:
                assert reading["values"][f"{kind}_{order}"]["value"] == value, (kind, order)
        for name, value in [("by_05", True), ("by_15", True), ("by_06", -0.5), ("by_16", 4.35)]:
            result = mqtt.command("peer", "set", name=name, value=value).final()
            assert (result["status"], result["value"]) == ("done", value)
        assert mqtt.command("peer", "get", name="missing").final()["error"]["code"] == "device_refused"
    finally:
        server.kill()
        server.close()
