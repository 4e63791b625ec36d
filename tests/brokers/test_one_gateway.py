"""One gateway on one node of each broker."""

import pytest

from harness import Gateway, Mqtt
from historian import Historian
from logins import OPERATOR, login
from nats import nats
from rabbitmq import rabbitmq

# RabbitMQ is slow to boot, so the tests share a broker, and each has a gateway id of its own.
IDS = [f"plant{number}" for number in range(1, 21)]
HIGH = {"name": "high", "point": "ph", "above": 8.5}


@pytest.fixture(scope="module", params=[rabbitmq, nats])
def node(request, tmp_path_factory):
    with request.param(tmp_path_factory.mktemp(request.param.__name__), IDS) as (node,):
        yield node


@pytest.fixture
def broker(node):
    # A test that failed may have left it stopped.
    return node if node.running else node.start()


@pytest.fixture(scope="module")
def unused_ids(node):
    return iter(IDS)


class Plant:
    def __init__(self, broker, gateway_id, sim, own, folder):
        self.id = gateway_id
        self.line = sim.line("basin")
        self.meter = self.line.device("ph", "shinko-feb-102-ph").pin(ph=7.02)
        self.mqtt = own(Mqtt(broker.port, self.id, **login(OPERATOR)))
        self.historian = own(Historian(f"historian-{self.id}", [broker.port], self.id))
        self.gateway = own(Gateway(folder, broker.url, self.id))

    def start(self, **mqtt):
        port = self.line.port(interval="100ms", commands="operate", alarms=[HIGH])
        self.gateway.start({"mqtt": {**login(self.id), **mqtt}, "ports": [port]})

    def end_run(self):
        self.meter.off()
        self.gateway.wait_log("ph: offline")

    def account(self, runs=1):
        self.end_run()
        return self.historian.account([(self.id, run) for run in range(1, runs + 1)])

    def set_a_setpoint(self):
        result = self.mqtt.command("ph", "set", name="evt1_value", value=7.5).final()
        assert (result["status"], result["value"]) == ("done", 7.5)
        assert self.meter.writes == [(0x1A, 750)]


@pytest.fixture
def plant(broker, unused_ids, sim, own, tmp_path):
    return Plant(broker, next(unused_ids), sim, own, tmp_path / "gateway")


def test_readings(plant):
    plant.start()
    plant.mqtt.wait("status", state="online")
    plant.mqtt.wait_reading("ph", ph=7.02)
    plant.meter.pin(ph=7.4)
    plant.mqtt.wait_reading("ph", ph=7.4)
    assert plant.mqtt.retained("ph/reading")["ph/reading"]["device"] == "ph"
    assert plant.account().complete


def test_an_alarm(plant):
    plant.start()
    plant.mqtt.wait("ph/alarm/high", active=False)
    plant.meter.pin(ph=9)
    plant.mqtt.wait("ph/alarm/high", active=True, acknowledged=False)
    assert plant.mqtt.command("ph", "acknowledge", name="high").final()["status"] == "done"
    plant.mqtt.wait("ph/alarm/high", active=True, acknowledged=True)
    plant.mqtt.mark()
    plant.meter.pin(ph=7)
    plant.mqtt.wait("ph/alarm/high", active=False)


def test_a_setpoint(plant):
    plant.start()
    plant.mqtt.wait_reading("ph", ph=7.02)
    plant.set_a_setpoint()


def test_the_last_will(plant):
    plant.start()
    plant.mqtt.wait("status", state="online")
    plant.gateway.kill()
    plant.mqtt.wait("status", state="offline")
    assert plant.mqtt.retained("status")["status"]["state"] == "offline"


def test_a_denied_topic(broker, plant, report):
    broker.deny(plant.id, "ph/info")
    plant.start()
    if broker.hangs_up_on_denial:
        assert f"penstock/{plant.id}/ph/info" in plant.gateway.wait_log("hangs up on")
    else:
        broker.wait_log(f"Publish Violation.*penstock.{plant.id}.ph.info")
    # Enough to span the gateway's first new try of the topic.
    plant.historian.wait_more([plant.id], 80)
    plant.mqtt.wait("ph/availability", state="online")
    plant.mqtt.wait("ph/alarm/high", active=False)
    assert plant.mqtt.messages("ph/info") == []

    broker.allow_all(plant.id)
    if broker.hangs_up_on_denial:
        plant.gateway.reload()
        runs = 1
    else:
        # It has acknowledged the message, so the gateway has no cause to send it again before it connects anew.
        plant.end_run()
        plant.gateway.stop()
        assert "another gateway" not in plant.gateway.log
        plant.meter.on()
        plant.start()
        runs = 2
    plant.mqtt.wait("ph/info")
    plant.historian.wait_more([plant.id], 5, run=runs)
    account = plant.account(runs)
    report(f"{broker.version}, a denied topic: {account}")
    assert account.complete, account.missing
    assert "another gateway" not in plant.gateway.log


def test_an_outage_that_spans_two_runs(broker, plant, report):
    plant.start()
    plant.historian.wait_more([plant.id], 20)
    broker.stop()
    plant.gateway.wait_log("lost the connection")
    plant.meter.wait_requests(100)
    plant.end_run()
    plant.gateway.stop()
    plant.meter.on()
    plant.start()
    plant.meter.wait_requests(100)
    broker.start()
    plant.historian.wait_more([plant.id], 1, run=2)
    plant.historian.wait_more([plant.id], 20, run=2)
    account = plant.account(runs=2)
    report(f"{broker.version}, an outage: {account}")
    assert account.complete, account.missing
    assert account.late > 0


def test_watch_shows_an_alarm_that_rose_before_it_began(plant):
    plant.meter.pin(ph=9)
    plant.start()
    plant.mqtt.wait("ph/alarm/high", active=True)
    plant.mqtt.wait_reading("ph", ph=9)
    watch = plant.gateway.spawn("watch")
    watch.wait_log("broker: connected")
    watch.wait_log("ph: alarm high .*active, unacknowledged")


def test_websockets(broker, plant):
    plant.start(url=broker.websocket_url)
    plant.mqtt.wait_reading("ph", ph=7.02)
    plant.set_a_setpoint()
    sent = plant.gateway.cli("send", "ph", "get", "evt1_value")
    assert sent.returncode == 0 and "7.5" in sent.stdout, sent.stderr
    assert plant.account().complete
