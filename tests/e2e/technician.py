"""What the tests of commands, procedures and alarms do as an operator would."""

from concurrent.futures import ThreadPoolExecutor

from harness import wait_until
from harness.mqtt import FINAL

SHINKO, GL, JENCO = "shinko-feb-102-ph", "gl-fcl1210", "jenco-6308-ct"
TWINNO_PH, TWINNO_ORP, TWINNO_CHLORINE = "twinno-t6000-ph", "twinno-t6000-orp", "twinno-t6555"


class Plant:
    """Instruments on a line each, so that their faults and waits overlap."""

    def __init__(self, sim, gateway, mqtt):
        self.sim, self.gateway, self.mqtt = sim, gateway, mqtt
        self.ports = []
        self.devices = []
        self._commands = []

    def add(self, model, mapped=None, name=None, line=None, **simulated):
        name = name or f"meter{len(self.devices)}"
        if line is None:
            line = self.sim.line(f"{name}_line")
            self.ports.append({"name": line.name, "path": line.path, "devices": []})
        device = Operated(self, line, line.device(name, model, drift=False, **simulated))
        device.mapped = device.sim.entry(**{"interval": "250ms", "commands": "service", **(mapped or {})})
        next(port for port in self.ports if port["name"] == line.name)["devices"].append(device.mapped)
        self.devices.append(device)
        return device

    def start(self, online=None, **gateway_keys):
        self.mqtt.mark()
        self.gateway.start({"gateway": gateway_keys, "ports": self.ports})
        self.run = self.mqtt.wait("status", state="online")["run"]
        for device in self.devices if online is None else online:
            self.mqtt.wait(f"{device.name}/availability", state="online")

    def restart(self, **options):
        self.gateway.stop()
        self.start(**options)

    def side_by_side(self, story, cases):
        with ThreadPoolExecutor(len(cases)) as pool:
            for future in [pool.submit(story, *case) for case in cases]:
                future.result()

    def send(self, device, action, **fields):
        self._commands.append(self.mqtt.command(device, action, **fields))
        return self._commands[-1]

    def check_one_final_result_each(self):
        """After a stop, a result may be delivered again, but it is the same one."""
        for command in self._commands:
            finals = [result for result in command.results if result["status"] in FINAL]
            # That one answers another command, which only shares the id.
            own = [final for final in finals if outcome(final) != ("rejected", "id_reused")]
            assert finals and all(final == own[0] for final in own), command.results


class Operated:
    def __init__(self, plant, line, simulated):
        self.plant, self.mqtt, self.line, self.sim, self.name = plant, plant.mqtt, line, simulated, simulated.name

    def send(self, action, **fields):
        return self.plant.send(self.name, action, **fields)

    def do(self, action, **fields):
        return self.send(action, **fields).final()

    def get(self, name):
        return done(self.do("get", name=name))["value"]

    def set(self, name, value=None, **fields):
        return self.do("set", name=name, **({} if value is None else {"value": value}), **fields)

    def begin(self, procedure, **args):
        return self.send("run", name=procedure, args=args)

    def go_to(self, run, step):
        """Goes on from each waiting step before this one."""
        return self.follow(run, until=step)

    def follow(self, run, until=None, **at_step):
        """Plays the operator to the end. `at_step` gives a step a function to call first, or a trim to send."""
        answered = 0
        while True:
            turns = self.mqtt._collect(run.topic, run.start, answered + 1, lambda result: result["status"] != "running",
                                       {"id": run.id}, 60)
            turn = turns[-1]
            answered += 1
            if turn["status"] in FINAL:
                assert until is None, f"it ended before {until}: {turn}"
                return turn
            if answered <= getattr(run, "answered", 0):
                continue
            if turn["step"] == until:
                return turn
            task = at_step.pop(turn["step"], None)
            if callable(task):
                task()
            run.answered = answered
            self.do("continue", **({"args": task} if isinstance(task, dict) else {}))

    def carry_out(self, procedure, args=None, **at_step):
        return self.follow(self.begin(procedure, **(args or {})), **at_step)

    def reads(self, **points):
        return self.mqtt.wait_reading(self.name, **points)["values"]

    def alarm(self, name, **fields):
        """Waits until its latest state has these fields."""
        return latest(self.mqtt, f"{self.name}/alarm/{name}", **fields)

    def confirm_back(self):
        self.alarm("calibration_unfinished", active=True)
        done(self.do("acknowledge", name="calibration_unfinished"))

    def wait_measuring(self):
        wait_until(lambda: self.sim.mode == "measuring", f"{self.name} to be measuring")


def latest(mqtt, topic, **fields):
    __tracebackhide__ = True

    def fitting():
        last = mqtt.payloads(topic)[-1:]
        return last if last and last[0] and fields.items() <= last[0].items() else None

    try:
        return wait_until(fitting, f"{topic} to be {fields}")[0]
    except AssertionError as error:
        raise AssertionError(f"{error}; it was {mqtt.payloads(topic)[-3:]}") from None


def outcome(result):
    return result["status"], result.get("error", {}).get("code")


def done(result):
    __tracebackhide__ = True
    assert result["status"] == "done", result
    return result


def operated_plant(sim, gateway, mqtt):
    """The body of a fixture."""
    plant = Plant(sim, gateway, mqtt)
    yield plant
    plant.check_one_final_result_each()
