"""Real processes for end-to-end tests: Mosquitto, the simulator and the gateway.

Run with `/usr/bin/python3 -m pytest tests/e2e [-n 2]`. Binaries come from $PENSTOCK_BUILD (default: build/). Every
wait ends as soon as its condition holds, and fails the test after `timeout` seconds (default 60).

    def test_a_setpoint(sim, gateway, mqtt):
        line = sim.line("basin")
        meter = line.device("ph", "shinko-feb-102-ph").pin(ph=7.02)
        gateway.start([line.port(interval="50ms", commands="operate")])
        mqtt.wait_reading("ph", ph=7.02)
        assert mqtt.command("ph", "set", name="evt1_value", value=7.5).final()["status"] == "done"
        assert meter.writes == [(0x1A, 750)]

Fixtures (conftest.py)
    sim, broker, gateway, mqtt    one of each, wired together; the gateway is not started yet
    lone                          a gateway whose broker is not there
    make_sim(*arguments), make_broker(*config_lines), make_gateway(broker=None, id="gw"),
    make_mqtt(broker=None, gateway_id="gw", prefix="penstock", username=, password=, tls={"ca_certs": ...})
    At teardown each process is stopped. A sanitizer report, or an exit that the test did not ask for, fails the test.

Simulator (commands, keys and faults: docs/simulator.md; True and False are sent as on and off, times in seconds)
    sim.line(name, tcp=False, paced=False, echo=False) -> Line     sim[name] -> Line or Device
    sim.map_path (with make_sim() and no arguments: the default plant's bus map), sim.ctl(*words, **keys)
    Line    .device(name, model, **keys) -> Device, .path or .tcp, .set(**keys), .unplug(), .plug(), .silence(), .state
            .port(port_keys=None, **device_keys) -> its entry for a bus map's `ports`, with all its devices
    Device  .pin(**values), .unpin(*names), .set(**keys), .fault(kind, **keys), .heal(), .off(), .on(), .forget()
            .dip(**values), .return_sensor()
            .poke(cells), .force(cells), .keypad(cells), with cells like {0x1A: 750, "input:0": [1, 2]}
            .entry(**keys) -> its entry for a port's `devices`
            .mode, .holding[address], .writes -> [(register, value)], .keys -> ["mode"], .reads[register], .requests,
            .state (everything), .wait_requests(n) (that many more), .wait_faults() (until all have struck)

Broker
    .url, .port, .stop(), .kill(), .start(), .restart(), .log, .wait_log(pattern), .folder
    Config lines follow the listener. Anonymous clients are let in unless a line names allow_anonymous.
    make_broker(*PERSISTENT) keeps its sessions over a restart, and so `mqtt` misses nothing.

Gateway
    .start(map=None), .configure(map), .reload(map=None), .stop() -> exit status, .kill(), .restart(), .signal(number)
    .wait_exit() -> exit status, .running, .pid, .log, .wait_log(regex, count=1), .config, .state_dir, .folder, .env
    A map is a list of ports, or a dict (gateway.id, gateway.state_dir and mqtt.url are filled in), or text, which is
    written as it is: it may say ${BROKER_URL}, and $STATE_DIRECTORY gives its state folder. `.log` is the last start's.
    .cli("send", "ph", "get", input="") runs a subcommand with --config; .spawn("watch") starts one and gives a Process.
    penstock(*arguments, input=, env=) runs any command line. Both give .returncode, .stdout and .stderr.

Mqtt records every message. Topics are relative to <prefix>/<gateway id>/ unless they begin with "/", and take + and #.
    .messages(topic) -> [Message], .payloads(topic) -> [JSON]; Message has .topic, .json, .payload, .retain, .qos, .time
    .wait(topic, condition=None, **fields) -> JSON of the first match since the last .mark(), or else since the start
    .wait_next(...) the same, among messages yet to come; .wait_count(topic, n) -> [JSON]
    .wait_reading(device, ph=7.02, temperature="bad") -> the next reading with these values or qualities
    .retained(topic="#") -> {topic: JSON} as a new subscriber gets it; .publish(topic, JSON or str or bytes, retain=)
    .command(device, action, **fields) -> Command, with .id, .results, .final(), .wait(status, nth=1, **fields)
    .wait_connected(), after a restart of the broker

wait_until(condition, what) -> the condition's first true value; free_port() -> a port that no other test will take.
"""

from .broker import PERSISTENT, Broker
from .gateway import Gateway, penstock
from .lost_output import into_a_closed_pipe, onto_a_full_disk
from .mqtt import Command, Message, Mqtt
from .process import ROOT, Process, binary, free_port, run, wait_until
from .simulator import Device, Line, Simulator, SimulatorError

__all__ = [
    "PERSISTENT", "ROOT", "Broker", "Command", "Device", "Gateway", "Line", "Message", "Mqtt", "Process", "Simulator",
    "SimulatorError", "binary", "free_port", "into_a_closed_pipe", "onto_a_full_disk", "penstock", "run", "wait_until",
]
