"""The link to the broker: passwords, lists of brokers, MQTT 5, and twins."""

import signal
import socket
from contextlib import closing

import pytest

from harness import PERSISTENT, free_port, run, wait_until
from relay import Relay

PASSWORD = "s3cret-of-plant1"
VERSIONS = pytest.mark.parametrize("version", ["3.1.1", "5"])


@pytest.fixture
def guarded_broker(make_broker, tmp_path):
    passwords = tmp_path / "passwords"
    passwords.touch(0o600)
    assert run("mosquitto_passwd", "-b", passwords, "plant1", PASSWORD).returncode == 0
    return make_broker("allow_anonymous false", f"password_file {passwords}")


@VERSIONS
def test_a_wrong_password_is_told_once_and_no_password_shows(guarded_broker, make_gateway, make_mqtt, ports, version):
    mqtt = make_mqtt(guarded_broker, username="plant1", password=PASSWORD)
    gateway = make_gateway(guarded_broker)
    password_file = gateway.folder / "password"
    password_file.write_text(f"not-{PASSWORD}\n")
    gateway.start({"gateway": {"log_level": "trace"}, "ports": ports,
                   "mqtt": {"version": version, "username": "plant1", "password_file": "password"}})
    guarded_broker.wait_log("not authori[sz]ed", count=3)
    assert gateway.log.count("refused the user name or password") == 1

    password_file.write_text(f"{PASSWORD}\n")
    gateway.reload()
    mqtt.wait("ph/reading/history", seq=1)
    gateway.stop()
    assert PASSWORD not in gateway.log
    published_and_stored = [message.payload for message in mqtt.messages()]
    published_and_stored += [file.read_bytes() for file in gateway.state_dir.iterdir()]
    assert not any(PASSWORD.encode() in data for data in published_and_stored)


def test_a_reload_ends_the_pause_after_a_refused_login(guarded_broker, make_gateway, ports):
    gateway = make_gateway(guarded_broker)
    gateway.start({"mqtt": {"username": "plant1", "password": "wrong"}, "ports": ports})
    guarded_broker.wait_log("not authori[sz]ed", count=5)
    gateway.reload()
    # Without it, these tries would take over three minutes.
    guarded_broker.wait_log("not authori[sz]ed", count=11)


def test_the_brokers_shorter_keepalive_is_used(make_broker, make_gateway, ports):
    broker = make_broker("max_keepalive 10")
    gateway = make_gateway(broker).start({"mqtt": {"version": "5", "keepalive": "60s"}, "ports": ports})
    broker.wait_log(r"as penstock-gw \(p5, c1, k10\)")
    gateway.wait_log("connected to the broker")
    assert broker.log.count("as penstock-gw") == 2 and "lost the connection" not in gateway.log


def test_a_password_from_the_environment_and_a_web_proxy_ignored(guarded_broker, make_gateway, ports):
    gateway = make_gateway(guarded_broker)
    gateway.env.update(MQTT_PASSWORD=PASSWORD, http_proxy=f"http://127.0.0.1:{free_port()}")
    gateway.start({"mqtt": {"username": "plant1", "password": "${MQTT_PASSWORD}"}, "ports": ports})
    gateway.wait_log("connected to the broker")


def test_a_list_of_brokers_is_tried_in_turn(make_broker, make_gateway, make_mqtt, ports):
    second, third = make_broker(), make_broker()
    at_second, at_third = make_mqtt(second), make_mqtt(third)
    urls = [f"mqtt://127.0.0.1:{free_port()}", second.url, third.url]
    make_gateway(second).start({"mqtt": {"url": urls}, "ports": ports})
    at_second.wait("ph/reading")
    assert at_third.messages() == []
    second.kill()
    at_third.wait("ph/info")
    assert at_third.command("ph", "get").final()["status"] == "done"


@pytest.mark.threads
def test_a_broker_that_is_left_at_a_reload_shows_offline(make_broker, make_mqtt, gateway, mqtt, ports):
    other = make_broker()
    at_other = make_mqtt(other)
    gateway.start(ports)
    mqtt.wait("ph/reading")
    gateway.reload({"mqtt": {"url": other.url}, "ports": ports})
    at_other.wait("status", state="online")
    mqtt.wait("status", state="offline")


@VERSIONS
def test_the_status_is_offline_after_a_stop_and_after_a_crash(broker, gateway, mqtt, ports, version):
    for end in (gateway.stop, gateway.kill):
        mqtt.mark()
        gateway.start({"mqtt": {"version": version}, "ports": ports})
        mqtt.wait("status", state="online")
        end()
        mqtt.wait("status", state="offline")
        assert mqtt.retained("status")["status"]["state"] == "offline"
    assert f"(p{5 if version == '5' else 2}, c1, k15" in broker.log


@VERSIONS
def test_a_command_sent_while_away_is_never_run(make_broker, make_gateway, make_mqtt, ports, version):
    broker = make_broker(*PERSISTENT)
    mqtt = make_mqtt(broker)
    gateway = make_gateway(broker).start({"mqtt": {"version": version}, "ports": ports})
    mqtt.wait("status", state="online")
    gateway.stop()
    missed = mqtt.command("ph", "get")
    gateway.start()
    mqtt.wait("ph/reading", run=2)
    assert mqtt.command("ph", "get").final()["status"] == "done"
    assert missed.results == []


def test_mqtt_5_shows_a_retained_command_and_a_huge_one_is_refused(gateway, mqtt, ports):
    gateway.start({"mqtt": {"version": "5"}, "ports": ports})
    mqtt.wait("status", state="online")
    mqtt.publish("ph/command", {"id": "kept", "action": "get"}, retain=True)
    assert mqtt.wait("ph/result", id="kept")["error"]["code"] == "retained"
    mqtt.mark()
    mqtt.publish("ph/command", {"id": "huge", "action": "get", "name": "x" * 1_000_000})
    assert mqtt.wait("ph/result", status="rejected")["error"]["code"] == "bad_request"


def test_mqtt_5_takes_the_clearing_of_a_retained_command_for_no_command(gateway, mqtt, ports):
    gateway.start({"mqtt": {"version": "5"}, "ports": ports})
    mqtt.wait("status", state="online")
    mqtt.publish("ph/command", "", retain=True)
    mqtt.publish("ph/command", {"id": "next", "action": "get"})
    assert mqtt.wait("ph/result")["id"] == "next"
    assert "retained command" not in gateway.log


def test_mqtt_5_keeps_what_the_broker_refuses(make_broker, make_gateway, make_mqtt, ports, tmp_path):
    rules = tmp_path / "acl"
    rules.write_text("topic deny penstock/gw/ph/reading/#\ntopic readwrite #\n")
    broker = make_broker(f"acl_file {rules}")
    mqtt = make_mqtt(broker)
    gateway = make_gateway(broker).start({"mqtt": {"version": "5"}, "ports": ports})
    gateway.wait_log("refused a message on penstock/gw/ph/reading.*not authorized")
    gateway.stop()
    rules.write_text("topic readwrite #\n")
    broker.restart()
    mqtt.wait_connected()
    gateway.start()
    mqtt.wait("ph/reading/history", run=1, seq=1)


@VERSIONS
def test_two_gateways_with_one_id_back_off_and_say_why(sim, broker, make_gateway, ports, version):
    spare = sim.line("spare")
    spare.device("ph2", "twinno-t6000-ph")
    twins = [make_gateway(broker).start({"mqtt": {"version": version}, "ports": own_ports})
             for own_ports in (ports, [spare.port()])]
    for twin in twins:
        twin.wait_log("another gateway has the same id.*Give each its own gateway.id:")
    broker.wait_log("already connected", count=8)
    for twin in twins:
        assert twin.log.count("same id") == 1
        assert twin.log.count("lost the connection") <= 2


@pytest.mark.parametrize("scheme", ["mqtt", "mqtts"])
def test_a_stop_does_not_wait_for_a_handshake_that_hangs(gateway, ports, scheme):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        mute.settimeout(60)
        url = f"{scheme}://127.0.0.1:{mute.getsockname()[1]}"
        # With this keepalive the try itself would last a minute.
        gateway.start({"mqtt": {"url": url, "keepalive": "120s"}, "ports": ports})
        with mute.accept()[0] as caller:
            assert caller.recv(1)
            gateway.signal(signal.SIGTERM)
            assert gateway.wait_exit(timeout=20) == 0


def test_an_idle_link_carries_nothing_but_the_keepalive(sim, broker, gateway, mqtt, ports):
    sim["ph"].pin(ph=7.0, temperature=20.0, electrode_signal=0, temperature_signal=100)
    with closing(Relay(broker)) as relay:
        gateway.start({"mqtt": {"url": relay.url},
                       "ports": [sim["basin"].port(interval="50ms", publish={"on_change": True})]})
        mqtt.wait("ph/reading")

        def quiet_for_40_polls():
            before = relay.bytes_up
            sim["ph"].wait_requests(40)
            return relay.bytes_up - before <= 2

        wait_until(quiet_for_40_polls, "two seconds with no traffic", timeout=30)
