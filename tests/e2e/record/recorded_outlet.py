"""What the tests of the record share."""

import html
import json
import re
from datetime import datetime

from harness import free_port, wait_until
from harness.probes import http_get


def seconds(stamp):
    return datetime.fromisoformat(stamp.replace("Z", "+00:00")).timestamp()


def rows_in(markup):
    """The text of each table row's cells. A time gives its RFC 3339 form."""
    markup = re.sub(r'<time datetime="([^"]+)">.*?</time>', r"\1", markup)
    rows = [re.findall(r"<td[^>]*>(.*?)</td>", row) for row in re.findall(r"<tr>(.*?)</tr>", markup)]
    return [[html.unescape(re.sub("<[^>]+>", "", cell)) for cell in row] for row in rows if row]


class Outlet:
    def __init__(self, sim, gateway, mqtt):
        self.gateway, self.mqtt = gateway, mqtt
        self.line = sim.line("works")
        self.meter = self.line.device("outlet", "twinno-t6555", drift=False).pin(free_chlorine=0.8)
        port = self.line.port({"timeout": "200ms"}, interval="100ms", commands="operate")
        self.device = port["devices"][0]
        self.device["alarms"] = [{"name": "low", "point": "free_chlorine", "below": 0.2}]
        self.map = {"record": {"period": "1s"}, "ports": [port]}
        self.port = free_port()
        gateway.env["TZ"] = "UTC"

    def start(self):
        self.mqtt.mark()
        self.gateway.start(self.map)
        self.mqtt.wait("outlet/availability", state="online")
        return self

    def start_with_page(self, **keys):
        self.map["web"] = {"listen": f"127.0.0.1:{self.port}", **keys}
        self.start().gateway.wait_log("web: listening")
        return self

    def get(self, path):
        return http_get(self.port, path)

    def hold(self, chlorine, polls=12):
        self.meter.pin(free_chlorine=chlorine)
        for _ in range(polls):
            self.mqtt.wait_reading("outlet", free_chlorine=chlorine)

    def readings(self):
        """Each once and in order, when none is missing. The first of a run may come late, as history."""
        def whole():
            found = {(each["run"], each["seq"]): each for each in self.mqtt.payloads("outlet/reading/#")}
            return all((run, seq - 1) in found for run, seq in found if seq > 1) and found

        return [reading for _, reading in sorted(wait_until(whole, "every reading").items())]

    def history(self, *arguments):
        done = self.gateway.cli("history", "outlet", *arguments, "--json")
        return [json.loads(line) for line in done.stdout.splitlines()]

    def wait_for_record(self):
        wait_until(lambda: (self.gateway.state_dir / "record.db").exists() and self.history(), "the first write", 120)

    def report(self, *arguments):
        file = self.gateway.folder / "report.html"
        done = self.gateway.cli("report", *(arguments or ["--from", "1d"]), "-o", file)
        assert done.returncode == 0, done.stderr
        return file
