"""No reading is lost: outages, crashes, and trouble with the disk."""

import random
import resource
import sqlite3
import time
from contextlib import closing
from datetime import datetime

import pytest

from harness import wait_until
from relay import Relay

HIGH = {"name": "high", "point": "ph", "above": 8.5}


@pytest.fixture
def relay(broker):
    with closing(Relay(broker)) as relay:
        yield relay


@pytest.fixture
def meter(sim):
    return sim.line("basin").device("ph", "twinno-t6000-ph").pin(ph=7.0)


@pytest.fixture
def start(sim, meter, relay, gateway):
    def start(interval="20ms", keepalive="15s", version="3.1.1", **sections):
        return gateway.start({"mqtt": {"url": relay.url, "keepalive": keepalive, "version": version}, **sections,
                              "ports": [sim["basin"].port(interval=interval, alarms=[HIGH])]})

    return start


def stored(gateway, table="readings"):
    """What a crash at this moment would leave."""
    try:
        with closing(sqlite3.connect(f"file:{gateway.state_dir}/penstock.db?mode=ro", uri=True)) as database:
            return database.execute(f"SELECT count(*) FROM {table}").fetchone()[0]
    except sqlite3.OperationalError:
        return 0


def seqs(mqtt, topic, run=1):
    return [reading["seq"] for reading in mqtt.payloads(topic) if reading["run"] == run]


def wait_all_accounted(mqtt, run=1):
    newest = mqtt.wait_next("ph/reading", run=run)["seq"]
    wait_until(lambda: set(seqs(mqtt, "ph/reading/#", run)) >= set(range(1, newest)), f"every seq below {newest}")


def assert_in_order(mqtt):
    live = [(reading["run"], reading["seq"]) for reading in mqtt.payloads("ph/reading")]
    assert live == sorted(live), "a retained topic went back in time"
    history = list(dict.fromkeys((reading["run"], reading["seq"]) for reading in mqtt.payloads("ph/reading/history")))
    assert history == sorted(history)


@pytest.mark.threads
def test_a_broker_absent_at_boot_gets_state_first_and_then_history(start, relay, gateway, meter, mqtt):
    relay.cut()
    start()
    wait_until(lambda: stored(gateway) >= 20, "readings on disk")
    for value in (9.0, 7.0):
        records = stored(gateway, "records")
        meter.pin(ph=value)
        wait_until(lambda: stored(gateway, "records") > records, "the alarm on disk")
    relay.mend()
    wait_all_accounted(mqtt)

    topics = [message.topic for message in mqtt.messages()]
    first_history = next(at for at, topic in enumerate(topics) if topic.endswith("/history"))
    assert topics[0] == "status"
    assert {"ph/info", "ph/availability", "ph/reading", "ph/alarm/high"} <= set(topics[:first_history])
    assert [alarm["active"] for alarm in mqtt.payloads("ph/alarm/high/history")][-2:] == [True, False]
    history = seqs(mqtt, "ph/reading/history")
    assert history == list(range(1, len(history) + 1))
    assert not any(topic.endswith("/history") for topic in mqtt.retained())
    assert gateway.log.count("cannot connect") == 1
    wait_until(lambda: stored(gateway) == 0, "the outbox to empty")


@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_a_broker_restarted_without_persistence_gets_everything_again(start, relay, broker, gateway, mqtt, version):
    start(version=version)
    mqtt.wait_count("ph/reading", 5)
    before = set(mqtt.retained())
    # The relay keeps the gateway away until the test's own client is back, which would otherwise miss messages.
    relay.cut()
    wait_until(lambda: stored(gateway) > 0, "readings on disk")
    mqtt.wait_connected()
    broker.restart()
    mqtt.wait_connected()
    assert mqtt.retained() == {}
    relay.mend()
    wait_all_accounted(mqtt)
    assert_in_order(mqtt)
    after = mqtt.retained()
    assert set(after) >= before >= {"status", "ph/info", "ph/alarm/high", "ph/reading"}
    assert after["status"]["state"] == "online"
    assert mqtt.command("ph", "get").final()["status"] == "done"


@pytest.mark.threads
def test_what_was_sent_into_a_silent_link_is_delivered_later(start, relay, gateway, mqtt):
    start(keepalive="2s")
    mqtt.wait_count("ph/reading", 5)
    relay.silence()
    gateway.wait_log("lost the connection")
    relay.mend()
    wait_all_accounted(mqtt)
    assert_in_order(mqtt)
    assert len(seqs(mqtt, "ph/reading/history")) > 10
    assert mqtt.retained("status")["status"]["state"] == "online"


def test_a_stop_behind_a_silent_link_saves_every_reading(start, relay, gateway, meter, mqtt):
    start()
    mqtt.wait_count("ph/reading", 5)
    relay.silence()
    meter.wait_requests(5)
    meter.pin(ph=6.0).wait_requests(5)
    gateway.stop()
    relay.mend()
    gateway.start()
    mqtt.wait("ph/reading/history", lambda reading: reading["values"]["ph"]["value"] == 6.0, run=1)
    wait_until(lambda: stored(gateway) == 0, "the outbox to empty")
    first_run = set(seqs(mqtt, "ph/reading/#"))
    assert first_run == set(range(1, len(first_run) + 1))


def test_live_readings_overtake_the_backlog_on_a_slow_link(start, sim, relay, gateway, meter, mqtt):
    relay.cut()
    start(interval="5ms")
    wait_until(lambda: stored(gateway) >= 400, "a backlog")
    gateway.stop()
    relay.bytes_per_second = 8000
    relay.mend()
    start(interval="250ms")
    mqtt.wait_count("ph/reading/history", 20)
    meter.pin(ph=9.0).wait_requests(2)
    before = len(mqtt.messages("ph/reading/history"))
    mqtt.wait("ph/alarm/high", active=True)
    topics = [message.topic for message in mqtt.messages()]
    alarm_at = max(at for at, topic in enumerate(topics) if topic == "ph/alarm/high")
    assert topics[:alarm_at].count("ph/reading/history") < before + 60 < 400
    relay.bytes_per_second = None
    wait_until(lambda: set(seqs(mqtt, "ph/reading/history")) >= set(range(1, 401)), "the whole backlog")


def test_a_link_slower_than_the_polls_stays_current_and_loses_nothing(start, relay, mqtt):
    start(interval="5ms")
    mqtt.wait("ph/reading")
    relay.bytes_per_second = 10000

    def skips_ahead():
        live = seqs(mqtt, "ph/reading")
        return live[-1] - len(live) > 100

    wait_until(skips_ahead, "live readings to skip ahead")
    relay.bytes_per_second = None
    wait_all_accounted(mqtt)
    assert_in_order(mqtt)
    assert relay.connections == 1


def test_kill_9_costs_at_most_the_last_moments_of_readings(start, relay, gateway, meter, mqtt):
    chance = random.Random(4)
    killed_at = {}
    # Each with the least time from the fault to the kill. The long ones show whether readings were being stored.
    faults = [(relay.cut, 0), (relay.silence, 0), (relay.mend, 0)] * 2 + [(relay.cut, 2.2), (relay.silence, 2.2)]
    chance.shuffle(faults)
    for run, (fault, least) in enumerate(faults, start=1):
        relay.mend()
        start(interval="10ms")
        mqtt.wait("ph/reading", run=run)
        time.sleep(chance.uniform(0, 0.2))
        fault()
        time.sleep(least + chance.uniform(0, 0.8))
        killed_at[run] = time.time()
        gateway.kill()
    relay.mend()
    start()
    wait_all_accounted(mqtt, run=len(faults) + 1)
    wait_until(lambda: stored(gateway) == 0, "the outbox to empty")
    mqtt.wait_connected()

    assert_in_order(mqtt)
    for run, moment in killed_at.items():
        readings = {reading["seq"]: reading for reading in mqtt.payloads("ph/reading/#") if reading["run"] == run}
        unbroken = next(seq for seq in range(len(readings) + 1) if seq + 1 not in readings)
        last_safe = datetime.fromisoformat(readings[unbroken]["ts"]).timestamp()
        # The promise is one second, which the unit tests hold it to. The rest is for a busy machine.
        assert moment - last_safe < 1.9, f"run {run} has nothing after seq {unbroken}"


def test_a_healthy_broker_causes_no_disk_writes(start, gateway, mqtt):
    def files():
        return {file.name: file.stat().st_mtime_ns for file in gateway.state_dir.iterdir()}

    def quiet_for_100_readings():
        before = files()
        mqtt.mark()
        mqtt.wait_count("ph/reading", 100)
        return files() == before

    start()
    mqtt.wait("ph/reading")
    wait_until(quiet_for_100_readings, "the state folder to stay untouched", timeout=30)


def test_at_max_size_the_oldest_readings_go_and_alarms_stay(start, relay, gateway, meter, mqtt):
    relay.cut()
    meter.pin(ph=9.0)
    start(interval="2ms", outbox={"max_size": "256KiB"})
    gateway.wait_log("dropping its oldest")
    meter.wait_requests(300)
    assert sum(file.stat().st_size for file in gateway.state_dir.iterdir()) <= 256 * 1024
    assert gateway.log.count("dropping its oldest") == 1
    gateway.stop()
    kept = stored(gateway)
    relay.mend()
    start(interval="1s")
    history = [reading["seq"] for reading in mqtt.wait_count("ph/reading/history", kept)]
    assert history[0] > 1 and history == list(range(history[0], history[0] + kept))
    mqtt.wait("ph/alarm/high/history", active=True, run=1)


def test_a_full_disk_stops_nothing_and_is_recovered_from(start, relay, gateway, meter, mqtt):
    start()
    mqtt.wait("ph/reading")
    # With this limit no file can be written past its first kilobytes, which leaves room for the log.
    limits = resource.prlimit(gateway.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(gateway.pid, resource.RLIMIT_FSIZE, (4000, limits[1]))
    for value in (9.0, 7.0, 9.0):
        mqtt.mark()
        meter.pin(ph=value)
        mqtt.wait("ph/alarm/high", active=value > 8.5)
    relay.cut()
    meter.wait_requests(50)
    relay.mend()
    wait_all_accounted(mqtt)
    assert gateway.log.count("cannot write to") == 1

    resource.prlimit(gateway.pid, resource.RLIMIT_FSIZE, limits)
    gateway.wait_log("can be written again")


def test_readings_wait_in_memory_while_the_disk_is_full_and_the_broker_away(start, relay, gateway, meter, mqtt):
    start(interval="1ms")
    mqtt.wait("ph/reading")
    resource.prlimit(gateway.pid, resource.RLIMIT_FSIZE, (150_000, resource.RLIM_INFINITY))
    relay.cut()
    meter.wait_requests(1200)
    relay.mend()
    wait_all_accounted(mqtt)
    assert "cannot grow" in gateway.log and "dropping" not in gateway.log


def test_a_read_only_state_folder_stops_only_the_writes(sim, gateway, mqtt):
    line = sim.line("basin")
    meter = line.device("ph", "shinko-feb-102-ph").pin(ph=7.0)
    gateway.start([line.port(interval="50ms", commands="operate", alarms=[HIGH])])
    mqtt.wait("ph/settings")
    assert mqtt.command("ph", "set", name="alarm.high.limit", value=7.5).final()["status"] == "done"
    gateway.kill()
    files = [gateway.state_dir, *gateway.state_dir.iterdir()]
    for file in files:
        file.chmod(0o555)
    gateway.obeys_permissions = True
    meter.pin(ph=8.0).forget()
    runs = {1}
    for _ in range(2):
        mqtt.mark()
        gateway.restart()
        runs.add(mqtt.wait("ph/alarm/high", active=True, limit=7.5)["run"])
        mqtt.wait("_gateway/alarm/store_fault", active=True)
        result = mqtt.command("ph", "set", name="evt1_value", value=7.5).final()
        assert result["status"] == "rejected" and "read-only" in result["error"]["message"]
        wait_until(lambda: time.time() > max(runs) + 1, "the clock to move on")
    assert len(runs) == 3 and meter.writes == []

    for file in files:
        file.chmod(0o755)
    mqtt.wait_next("_gateway/alarm/store_fault", active=False)
    assert mqtt.command("ph", "set", name="evt1_value", value=7.5).final()["status"] == "done"
    gateway.restart()
    mqtt.wait("ph/reading", run=max(runs) + 1)


def test_a_damaged_database_is_moved_aside(start, gateway, mqtt):
    start()
    mqtt.wait("ph/reading", run=1)
    gateway.stop()
    (gateway.state_dir / "penstock.db").write_bytes(b"not a database\n" * 1000)
    gateway.start()
    mqtt.wait("ph/reading", run=2)
    assert "penstock.db.damaged-1" in gateway.wait_log("damaged")
    assert (gateway.state_dir / "penstock.db.damaged-1").read_bytes().startswith(b"not a database")


def test_a_second_gateway_on_one_state_dir_is_refused(start, gateway, mqtt):
    start()
    mqtt.wait("ph/reading")
    second = gateway.cli("run")
    assert second.returncode == 1 and "in use by another gateway" in second.stderr
    assert mqtt.wait_next("ph/reading")["run"] == 1
    assert [status["state"] for status in mqtt.payloads("status")] == ["online"]
