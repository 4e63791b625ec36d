"""Access rules on a real Mosquitto."""

import signal

from harness import ROOT, run
from technician import GL, Plant, done


def test_only_operators_command_and_only_the_gateway_reports(sim, make_broker, make_gateway, make_mqtt, tmp_path):
    passwords = tmp_path / "passwords"
    passwords.touch(0o600)
    for user in ("plant1", "reader", "operator"):
        assert run("mosquitto_passwd", "-b", passwords, user, f"{user}-secret").returncode == 0
    broker = make_broker("allow_anonymous false", f"password_file {passwords}",
                         f"acl_file {ROOT / 'config/examples/mosquitto.acl'}")
    reader, operator, as_gateway = (make_mqtt(broker, gateway_id="plant1", username=user, password=f"{user}-secret")
                                    for user in ("reader", "operator", "plant1"))
    plant = Plant(sim, make_gateway(broker, id="plant1"), operator)
    sensor = plant.add(GL, {"timeout": "2s"}, name="chlorine", calibration_time=0.1)
    plant.gateway.start({"mqtt": {"username": "plant1", "password": "plant1-secret"}, "ports": plant.ports})
    reader.wait("chlorine/availability", state="online")

    for client in (reader, as_gateway):
        client.command("chlorine", "set", name="compensation_ph", value=1)
    for client in (reader, operator):
        for topic in ("chlorine/reading", "chlorine/result", "chlorine/alarm/offline", "status"):
            client.publish(topic, {"id": "not the gateway's"})
    done(sensor.set("compensation_ph", 7))
    calibration = done(sensor.carry_out("calibrate_slope", {"standard": 1}))
    assert sensor.sim.writes == [(0x24, 700), (0x43, 100)]

    reader.wait("chlorine/result", id=calibration["id"], status="done")
    for topic in ("status", "stats", "alarms", "_gateway/alarm/store_fault", "chlorine/info", "chlorine/settings",
                  "chlorine/reading", "chlorine/alarm/offline", "chlorine/calibration"):
        reader.wait(topic)
    assert not [message for message in reader.messages() if b"not the gateway's" in message.payload]
    as_gateway.publish("chlorine/alarm/offline/history", {"seq": 0})
    as_gateway.publish("chlorine/reading/history", {"seq": 0})
    reader.wait_count("chlorine/#", 2, seq=0)


def test_retained_topics_catch_up_once_an_acl_is_mended(sim, make_broker, make_gateway, make_mqtt, tmp_path):
    rules = tmp_path / "acl"
    rules.write_text("topic read #\n")
    broker = make_broker(f"acl_file {rules}")
    mqtt, gateway = make_mqtt(broker), make_gateway(broker)
    line = sim.line("basin")
    meter = line.device("ph", "twinno-t6000-ph").pin(ph=9)
    gateway.start({"mqtt": {"version": "5"},
                   "ports": [line.port(interval="100ms", alarms=[{"name": "high", "point": "ph", "above": 8.5}])]})
    gateway.wait_log("high .* rose")
    gateway.wait_log("the broker refused a message")
    meter.wait_requests(5)
    assert mqtt.messages() == []

    rules.write_text("topic readwrite #\n")
    broker.signal(signal.SIGHUP)
    mqtt.wait("status", state="online")
    mqtt.wait("ph/availability", state="online")
    mqtt.wait("ph/alarm/high", active=True)
    mqtt.wait("ph/reading/history", seq=1)
    assert gateway.log.count("connected to the broker") == 1
