"""Whatever the broker does to one message the others flow, and afterwards every retained topic shows the present."""

import signal
import time

import pytest

from harness import free_port, wait_until
from scripted_broker import HANG_UP, REFUSE, SWALLOW


def wait_nothing_missing(mqtt, run=1):
    newest = mqtt.wait_next("ph/reading", run=run)["seq"] + 20
    wait_until(lambda: {reading["seq"] for reading in mqtt.payloads("ph/reading/#") if reading["run"] == run}
               >= set(range(1, newest)), f"every seq below {newest}")


def start(gateway, ports, **settings):
    return gateway.start({"gateway": {"stats_interval": "200ms"}, "mqtt": settings, "ports": ports})


def test_what_changed_while_the_broker_refused_comes_to_show(sim, scripted, gateway, mqtt, ports):
    refused = []
    start(gateway, ports, url=scripted.url, version="5")
    mqtt.wait("ph/reading")
    scripted.on_publish = lambda topic, packet: refused.append(topic) or REFUSE
    sim["ph"].pin(ph=9.0)
    wait_until(lambda: "penstock/gw/ph/alarm/high" in refused, "the alarm to be refused")
    gateway.wait_log("refused a message.*quota exceeded")
    scripted.on_publish = lambda topic, packet: None
    mqtt.wait("ph/alarm/high", active=True)
    mqtt.wait("alarms", active=1)
    wait_nothing_missing(mqtt)


def test_an_acl_that_is_mended_later(make_broker, make_gateway, make_mqtt, ports, tmp_path):
    rules = tmp_path / "acl"
    rules.write_text("topic deny penstock/gw/status\ntopic readwrite #\n")
    broker = make_broker(f"acl_file {rules}")
    mqtt = make_mqtt(broker)
    start(make_gateway(broker), ports, version="5")
    mqtt.wait("stats", lambda stats: stats["broker"].get("set_aside") == ["penstock/gw/status"])
    rules.write_text("topic readwrite #\n")
    broker.signal(signal.SIGHUP)
    mqtt.wait("status", state="online")


def test_an_alarm_that_gets_no_answer_is_sent_again(sim, scripted, gateway, mqtt, ports):
    misdeeds = [SWALLOW]
    start(gateway, ports, url=scripted.url)
    mqtt.wait("ph/alarm/high", active=False)
    scripted.on_publish = lambda topic, packet: misdeeds.pop() if misdeeds and topic.endswith("high") else None
    sim["ph"].pin(ph=9.0)
    mqtt.wait("ph/alarm/high", active=True)
    assert not misdeeds and scripted.connections == 1


@pytest.mark.threads
@pytest.mark.parametrize("denied", ["ph/info", "status", "ph/alarm/", "homeassistant/"])
def test_a_topic_that_the_broker_hangs_up_on(scripted, gateway, mqtt, ports, denied):
    scripted.on_publish = lambda topic, packet: HANG_UP if denied in topic else None
    start(gateway, ports, url=scripted.url, home_assistant=True)
    gateway.wait_log(f"hangs up on .*{denied}.*set aside")
    mqtt.wait("stats", lambda stats: any(denied in topic for topic in stats["broker"].get("set_aside", [])))
    wait_nothing_missing(mqtt)
    assert "same id" not in gateway.log

    scripted.on_publish = lambda topic, packet: None
    wait_until(lambda: any(denied in message.topic for message in mqtt.messages("/#") if b"offline" not in
                           message.payload[:20]), "the denied topic")
    mqtt.wait_next("stats", lambda stats: "set_aside" not in stats["broker"])


@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_a_packet_limit(sim, make_broker, make_gateway, make_mqtt, ports, version):
    line = sim.line("many", tcp=True)
    line.device("shinko", "shinko-feb-102-ph")
    for address in range(2, 60):
        line.device(f"meter{address}", "twinno-t6555", address=address)
    broker = make_broker("max_packet_size 8192")
    mqtt = make_mqtt(broker)
    gateway = start(make_gateway(broker), [*ports, line.port(interval="10s")], version=version)
    gateway.wait_log("hangs up on .*packets of|refused a message.*too large")
    # Without its devices it fits.
    mqtt.wait("stats", lambda stats: stats["ports"] and not stats["devices"]
              and "penstock/gw/shinko/info" in stats["broker"].get("set_aside", []))
    wait_nothing_missing(mqtt)
    assert "same id" not in gateway.log


def test_the_result_for_a_misspelt_device_is_given_up(scripted, gateway, mqtt, ports):
    scripted.on_publish = lambda topic, packet: HANG_UP if "/hp/" in topic else None
    start(gateway, ports, url=scripted.url)
    mqtt.wait("ph/reading")
    mqtt.command("hp", "get")
    gateway.wait_log("gave up a message on penstock/gw/hp/result")
    mqtt.wait("stats", lambda stats: stats["broker"].get("given_up") == 1)
    assert mqtt.command("ph", "get").final()["status"] == "done"
    wait_nothing_missing(mqtt)
    connections = scripted.connections
    gateway.restart()
    wait_nothing_missing(mqtt, run=2)
    assert scripted.connections == connections + 1


def test_a_broker_that_hangs_up_on_subscribe(scripted, gateway, mqtt, ports):
    scripted.on_subscribe = lambda body: HANG_UP
    start(gateway, ports, url=scripted.url)
    gateway.wait_log("hangs up on the subscription to penstock/gw/./command, so no command")
    wait_nothing_missing(mqtt)
    assert "no route" not in gateway.log
    assert "hung up on the subscription" in gateway.cli("send", "ph", "get").stderr
    scripted.on_subscribe = lambda body: None
    gateway.reload()
    gateway.wait_log("has now granted the subscription")
    assert mqtt.command("ph", "get").final()["status"] == "done"


@pytest.mark.parametrize("version", ["3.1.1", "5"])
@pytest.mark.parametrize("lack, key, value", [("retain_available false", "retain", False), ("max_qos 0", "qos", 0)])
def test_a_broker_without_retain_or_qos_1(make_broker, make_gateway, make_mqtt, ports, version, lack, key, value):
    broker = make_broker(lack)
    mqtt = make_mqtt(broker)
    gateway = start(make_gateway(broker), ports, version=version)
    said = gateway.wait_log(f"mqtt.{key}: {str(value).lower()}")
    assert said.count("mqtt.") == 1
    if version == "3.1.1":
        gateway.reload({"mqtt": {key: value}, "ports": ports})
    mqtt.wait_reading("ph", ph=7.02)
    assert gateway.cli("send", "ph", "get").returncode == 0
    gateway.stop()
    mqtt.wait("status", state="offline")


def test_watch_shows_an_alarm_that_only_an_exact_filter_gets(sim, scripted, gateway, mqtt, ports):
    scripted.retained_only_to_exact_filters = True
    sim["ph"].pin(ph=9.0)
    start(gateway, ports, url=scripted.url)
    mqtt.wait("ph/alarm/high", active=True)
    gateway.spawn("watch").wait_log("alarm high .* active")


def test_a_rate_limit_holds_for_the_backlog_too(sim, gateway, mqtt, ports):
    start(gateway, [{**ports[0], "devices": [{**ports[0]["devices"][0], "interval": "1ms"}]}],
          url=f"127.0.0.1:{free_port()}")
    sim["ph"].wait_requests(400)
    gateway.stop()
    start(gateway, ports, max_messages_per_second=100)
    stats = mqtt.wait("stats", lambda stats: stats["broker"]["delivered"] > 400)
    assert stats["broker"]["delivered"] <= 100 * (stats["uptime_s"] + 1)
    assert mqtt.messages("ph/reading/history")
    gateway.configure({"mqtt": {"max_messages_per_second": 10}, "ports": ports})
    assert "never drain" in gateway.cli("check").stderr


def test_a_broker_that_hangs_up_on_the_rate(sim, scripted, gateway, mqtt):
    times = []

    def too_fast(topic, packet):
        times.append(time.monotonic())
        return HANG_UP if len(times) > 40 and times[-1] - times[-41] < 1 else None

    line = sim.line("many")
    for address in range(1, 6):
        line.device(f"meter{address}", "twinno-t6555", address=address)
    scripted.on_publish = too_fast
    gateway.start({"mqtt": {"url": scripted.url}, "ports": [line.port(interval="2s")]})
    gateway.wait_log("max_messages_per_second")
    mqtt.wait_count("meter5/reading", 3)


@pytest.mark.threads
def test_a_reload_that_turns_retain_off_leaves_nothing_stale(gateway, mqtt, ports):
    start(gateway, ports)
    mqtt.wait("stats")
    gateway.reload({"mqtt": {"retain": False}, "ports": ports})
    wait_until(lambda: not mqtt.retained(), "nothing to be retained")
    mqtt.wait_next("ph/reading", lambda reading: reading)
