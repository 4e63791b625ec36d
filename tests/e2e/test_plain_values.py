"""Bare values, and the switch for stats: what is turned off leaves the broker."""

from harness import wait_until


def test_a_bare_value_shows_only_while_it_is_good(sim, gateway, mqtt):
    line = sim.line("basin")
    meter = line.device("ph", "twinno-t6000-ph").pin(ph=7.02)
    gateway.start({"mqtt": {"plain_values": True}, "ports": [line.port({"timeout": "50ms"}, interval="50ms")]})
    mqtt.wait("ph/value/ph")
    assert mqtt.messages("ph/value/ph")[0].payload == b"7.02"
    assert mqtt.retained("ph/value/ph") == {"ph/value/ph": 7.02}
    meter.off()
    wait_until(lambda: mqtt.messages("ph/value/ph")[-1].payload == b"null", "null")


def test_a_reload_turns_them_on_and_off_and_a_point_that_is_gone_is_cleared(sim, gateway, mqtt):
    line = sim.line("basin")
    line.device("ph", "twinno-t6000-ph").pin(ph=7.02, temperature=20, electrode_signal=0, temperature_signal=100)
    port = line.port(interval="50ms", publish={"on_change": True})
    gateway.start([port])
    mqtt.wait("ph/reading")
    mqtt.wait("stats")
    assert mqtt.messages("+/value/+") == []
    gateway.reload({"mqtt": {"plain_values": True}, "gateway": {"stats_interval": "off"}, "ports": [port]})
    wait_until(lambda: mqtt.retained("ph/value/ph") and not mqtt.retained("stats"), "a value, and no stats")

    gateway.stop()
    port["devices"][0]["model"] = "twinno-t6000-orp"
    gateway.start({"mqtt": {"plain_values": True}, "ports": [port]})
    wait_until(lambda: mqtt.retained("ph/value/orp") and not mqtt.retained("ph/value/ph"), "the new points alone")
    gateway.reload([port])
    wait_until(lambda: not mqtt.retained("+/value/+"), "no value")
