"""The bytes that summaries put on a link, and the size and the speed of a long record."""

import re
import socket
import time

from harness import Broker, binary, free_port, run, wait_until
from harness.probes import http_get

from contenders import Penstock
from report import Figure
from rig import Rig, wait_for_messages

METERS_ON_LINK = 6
# The link's quarter of an hour is played in so many seconds.
PERIOD, PERIODS, PERIODS_A_DAY = 5, 6, 96
# IPv4 and TCP with time stamps.
SEGMENT_HEADERS = 52


def bytes_on_link(port):
    """Both ways, as the kernel has counted them on the gateway's socket."""
    text = run("ss", "-Htin", "state", "established", f"dport = :{port}").stdout
    counts = [re.findall(rf"\b{name}:(\d+)", text) for name in ("bytes_sent", "bytes_received", "segs_out", "segs_in")]
    sent, received, out, back = (int(count) for count, in counts)
    return sent + received + (out + back) * SEGMENT_HEADERS


def thrift(_contender):
    with Rig() as rig:
        certificate, key = rig.folder / "broker.pem", rig.folder / "broker.key"
        run("openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=broker", "-keyout", key,
            "-out", certificate, "-addext", "subjectAltName=IP:127.0.0.1")
        port = free_port()
        with_tls = [f"listener {port} 127.0.0.1", f"certfile {certificate}", f"keyfile {key}"]
        rig.broker = rig.add(Broker, with_tls).start()
        line = rig.simulator("--empty").line("works")
        meters = [line.device(f"meter{address}", "twinno-t6000-ph", address=address)
                  for address in range(1, METERS_ON_LINK + 1)]

        def bus_map(period):
            return {"gateway": {"stats_interval": "off"},
                    "mqtt": {"url": f"mqtts://127.0.0.1:{port}", "tls": {"ca_file": str(certificate)},
                             "keepalive": period},
                    "ports": [line.port(interval="1s", publish={"summary": period, "readings": False},
                                        alarms=[{"name": "high", "point": "ph", "above": 9}])]}

        summaries = rig.subscriber("penstock/gw/+/summary")
        alarms = rig.subscriber("penstock/gw/meter1/alarm/high")
        gateway = rig.gateway(Penstock)
        forecast = gateway.configure(bus_map("15min")).cli("check").stdout
        predicted = float(re.search(r"carries about ([\d.]+) MB", forecast)[1])
        gateway.start(bus_map(f"{PERIOD}s"))
        wait_for_messages(summaries, 2 * METERS_ON_LINK)
        before = bytes_on_link(port)
        time.sleep(PERIOD * PERIODS)
        measured = (bytes_on_link(port) - before) / PERIODS * PERIODS_A_DAY / 1e6

        wait_for_messages(alarms, 1)
        meters[0].pin(ph=10)
        pinned = time.monotonic()
        wait_for_messages(alarms, 2)
        return [Figure("six meters over TLS, a day", measured, "MB", 2, ("<=", 1)),
                Figure("the same, as check predicts", predicted, "MB", 2),
                Figure("an alarm arrives, with polls each second, after", list(alarms.received())[-1].time - pinned,
                       "s", 2, ("<=", 1.1))]


def fill(state_dir, meters, days, seconds_between_polls, minutes_between_writes):
    state_dir.mkdir(exist_ok=True)
    done = run(binary("penstock-long-record"), state_dir, meters, days, seconds_between_polls, minutes_between_writes,
               timeout=1800)
    assert done.returncode == 0, done.stderr
    return (state_dir / "record.db").stat().st_size / 1e6


def median_seconds(work):
    times = []
    for _ in range(3):
        began = time.monotonic()
        work()
        times.append(time.monotonic() - began)
    return sorted(times)[1]


def a_year_of(meters):
    scale = meters / 8
    with Rig() as rig:
        gateway = rig.gateway(Penstock)
        size = fill(gateway.state_dir, meters, 365, 60, 1440)
        port = free_port()
        # A line that nothing answers on: only the record is asked.
        silent = rig.enter_context(socket.create_server(("127.0.0.1", 0)))
        devices = [{"name": f"meter{number}", "model": "twinno-t6000-ph", "address": number}
                   for number in range(1, meters + 1)]
        gateway.start({"record": {"max_size": "8GiB"}, "web": {"listen": f"127.0.0.1:{port}"}, "ports": [
            {"name": "works", "tcp": f"127.0.0.1:{silent.getsockname()[1]}", "devices": devices}]})
        wait_until(lambda: "web: listening" in gateway.log)

        def report():
            assert gateway.cli("report", "--from", "31d", "-o", rig.folder / "report.html").returncode == 0

        def trend():
            assert http_get(port, "/trends?device=meter1&span=366d")[1].count('class="chart"') == 4

        def history():
            assert len(gateway.cli("history", "meter1", "--every", "1d", "--json").stdout.splitlines()) >= 365

        return [Figure(f"{meters} meters, a year, written daily", size, "MB", 0, ("<=", 150 * scale)),
                Figure(f"{meters} meters, a month's report", median_seconds(report), "s", 2, ("<=", 2 * scale)),
                Figure(f"{meters} meters, a year's trend on the page", median_seconds(trend), "s", 2, ("<=", scale)),
                Figure(f"{meters} meters, a year's history by the day", median_seconds(history), "s", 2, ("<=", scale))]


def record(_contender):
    with Rig() as rig:
        week = fill(rig.folder / "state", 8, 7, 1, 1)
    return [Figure("8 meters, a year, from a week of polls each second", week * 365 / 7, "MB", 0, ("<=", 150)),
            *a_year_of(8), *a_year_of(80)]
