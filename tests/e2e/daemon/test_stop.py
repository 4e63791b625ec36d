"""A stop, whatever hangs."""

import signal
from contextlib import closing

import pytest

from harness import wait_until
from harness.probes import frozen_thread
from relay import Relay


@pytest.mark.threads
@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_a_stop_does_not_wait_for_a_hanging_device(sim, gateway, mqtt, basin, stop):
    gateway.start([basin.port({"timeout": "1min", "retries": 10}, interval="50ms")])
    mqtt.wait("ph/reading")
    sim["ph"].fault("drop").wait_faults()
    gateway.signal(stop)
    assert gateway.wait_exit(timeout=30) == 0
    mqtt.wait("status", state="offline", run=1)
    assert mqtt.retained("status")["status"]["state"] == "offline"


def test_a_stop_does_not_wait_for_a_stuck_port(gateway, mqtt, basin):
    gateway.start([basin.port(interval="1h")])
    mqtt.wait("ph/reading")
    with frozen_thread(gateway.pid, "basin") as task:
        gateway.signal(signal.SIGTERM)
        wait_until(lambda: ") Z " in (task / "stat").read_text(), "the gateway to end")
    assert gateway.wait_exit() == 0
    mqtt.wait("status", state="offline")


@pytest.mark.threads
def test_a_stop_on_a_silent_link_saves_the_outbox(sim, gateway, broker, mqtt, ports):
    with closing(Relay(broker)) as relay:
        gateway.start({"mqtt": {"url": relay.url, "keepalive": "10min"}, "ports": ports})
        mqtt.wait("ph/reading")
        relay.silence()
        sim["ph"].pin(ph=6.5).wait_requests(3)
        gateway.signal(signal.SIGTERM)
        assert gateway.wait_exit(timeout=30) == 0
    # The goodbye was lost in the silence. The last will speaks for it.
    mqtt.wait("status", state="offline", run=1)

    gateway.start(ports)
    mqtt.wait("ph/reading/history", lambda reading: reading["values"]["ph"]["value"] == 6.5, run=1)
