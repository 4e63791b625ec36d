"""What happens to the plant. Each story is a generator that yields the seconds for which it rests."""

import heapq
import itertools
import random
import time
from collections import Counter

from harness.probes import http_get
from scripted_broker import HANG_UP, REFUSE

from plant import GL, JENCO, LINES, SETTINGS, SHINKO, SPARE, TIMEOUT

ANY_PROTOCOL = ["drop", "miss", "corrupt", "truncate", "delay", "noise_before", "noise_after", "split", "lose_ack"]
FRAMED = ["stray", "refuse", "ignore_write", "late_write"]
MODBUS = ["wrong_register", "wrong_value"]
ON_WRITES = {"lose_ack", "ignore_write", "late_write", *MODBUS}
BUFFERS = {"first_standard": 6.86, "second_standard": 4.01}
LONGEST_WAIT = 120


def until(condition, what):
    give_up = time.monotonic() + LONGEST_WAIT
    while not condition():
        assert time.monotonic() < give_up, f"waited {LONGEST_WAIT} s for {what}"
        yield 0.1


def play(stories):
    """Until each has ended."""
    queue = [(0, index, story) for index, story in enumerate(stories)]
    while queue:
        due, index, story = heapq.heappop(queue)
        time.sleep(max(0, due - time.monotonic()))
        if (rest := next(story, None)) is not None:
            heapq.heappush(queue, (time.monotonic() + rest, index, story))


class Storm:
    def __init__(self, seed, plant, broker, doorman, gateway, historian):
        self.doorman = doorman
        self.plant, self.broker, self.gateway, self.historian = plant, broker, gateway, historian
        self.events = Counter()
        self._seeds = random.Random(seed)
        self._end = 0
        self._listening = True
        # No value is set twice in a long while, so each write tells which command it belongs to.
        self._setpoints = itertools.cycle(range(401, 1400))

    def stories(self, seconds):
        """Each has its own dice, and puts right what it has broken before it ends."""
        self._end = time.monotonic() + seconds
        operated = [each for each in self.plant.instruments.values() if each.name != SPARE]
        casts = [(self._process,), (self._broker_troubles,), (self._reloads,), (self._visits,),
                 *((self._line_troubles, line, members) for line, members in self.plant.lines.items()),
                 *((story, each) for story in (self._setpoints_of, self._procedures_of) for each in operated)]
        return [story(random.Random(self._seeds.random()), *cast) for story, *cast in casts]

    @property
    def _raging(self):
        return time.monotonic() < self._end

    def _rest(self, chance, least, most):
        return max(0, min(chance.uniform(least, most), self._end - time.monotonic()))

    def _note(self, kind, where=""):
        self.events[kind] += 1
        with (self.gateway.folder.parent / "events.log").open("a") as log:
            print(time.strftime("%T", time.gmtime()) + f"{time.time() % 1:.3f}"[1:], kind, where, file=log)

    def _process(self, chance):
        while self._raging:
            instrument = chance.choice(list(self.plant.instruments.values()))
            if not instrument.held:
                instrument.move(chance.choice(list(instrument.points)), chance)
            yield 0.1

    def _line_troubles(self, chance, line, members):
        troubles = [self._faults] * 6 + [self._held_reply, self._power_cut, self._babble, self._unplugging]
        if "tcp" in line.state:
            troubles.append(self._silence)
        while self._raging:
            for trouble in chance.sample(troubles, len(troubles)):
                yield self._rest(chance, 1, 5)
                if self._raging:
                    yield from trouble(chance, line, chance.choice(members))

    def _faults(self, chance, _line, instrument):
        kinds = ANY_PROTOCOL + FRAMED * (instrument.protocol != "jenco") + MODBUS * ("modbus" in instrument.protocol)
        for kind in chance.sample(kinds, 3):
            # A reply is safe for up to one further time-out.
            keys = {"time": round(TIMEOUT * chance.uniform(0.5, 1.5), 3)} if kind == "delay" else {}
            if kind.startswith("noise"):
                keys["byte"] = chance.choice([0, 255])
            instrument.device.fault(kind, probability=0.7 if kind in ON_WRITES else chance.choice([0.05, 0.2, 0.4]),
                                    seed=chance.randrange(10**6), **keys)
            self._note(kind, f"{instrument.name} {keys}")
        yield self._rest(chance, 3, 8)
        instrument.device.heal()
        self._note("healed", instrument.name)

    def _held_reply(self, _chance, _line, instrument):
        # Only where a retry follows at once. Any later, the reply would be past what a gateway can guard against.
        if time.monotonic() - self.historian.last_good.get(instrument.name, 0) < 1:
            instrument.device.fault("both", on="read")
            self._note("both", instrument.name)
            yield 2
            instrument.device.heal()
            yield 2

    def _power_cut(self, chance, _line, instrument):
        instrument.device.off()
        self._note("device off", instrument.name)
        yield self._rest(chance, 1, 15)
        instrument.device.on()

    def _babble(self, chance, _line, instrument):
        instrument.device.set(babble=True)
        self._note("babble", instrument.name)
        yield self._rest(chance, 1, 4)
        instrument.device.heal()

    def _unplugging(self, chance, line, _instrument):
        line.unplug()
        self._note("unplugged", line.name)
        yield self._rest(chance, 0.1, 6)
        line.plug()

    def _silence(self, _chance, line, _instrument):
        line.silence()
        self._note("silent connection", line.name)
        yield 5

    def knock_until_answered(self):
        knocks = []
        give_up = time.monotonic() + LONGEST_WAIT
        while not any(knock.final for knock in knocks):
            assert time.monotonic() < give_up, "the gateway takes no commands"
            knocks.append(self.historian.knock("inlet_ph"))
            yield 0.02 if len(knocks) == 1 else 0.5

    def _broker_troubles(self, chance):
        # Commands are sent only between two answered knocks on one connection, so the gateway has received each one.
        # Many are still running when the broker goes.
        while True:
            yield self._rest(chance, 10, 35)
            if not self._raging:
                return
            self._listening = False
            yield from self.knock_until_answered()
            yield from chance.choice([self._broker_restart, self._broker_misdeeds])(chance)
            yield from self.knock_until_answered()
            self._listening = True

    def _broker_restart(self, chance):
        self.broker.stop()
        self._note("broker restart")
        yield self._rest(chance, 0, 8)
        self.broker.start()

    def _broker_misdeeds(self, chance):
        misdeed = chance.choice([REFUSE, HANG_UP])
        part = chance.choice(["penstock/", "/alarm/", "/outlet/", "/summary"])
        self.doorman.on_publish = lambda topic, _packet: misdeed if part in topic else None
        self._note(f"broker: {misdeed}", part)
        yield self._rest(chance, 1, 8)
        self.doorman.on_publish = lambda _topic, _packet: None

    def _visits(self, chance):
        while self._raging:
            yield self._rest(chance, 1, 3)
            path = chance.choice(["/", "/trends", "/metrics", "/report?from=1d", "/history.csv?from=1d&device=outlet"])
            status, text = http_get(self.plant.page_port, path)
            assert status == 200 or "no entry yet" in text, f"{path} gave {status}: {text}"
            self.events["visit to the page"] += 1

    def _reloads(self, chance):
        while self._raging:
            yield self._rest(chance, 4, 16)
            if self._raging and chance.random() < 0.2:
                self.gateway.reload("ports: [unfinished")
                self._note("reload of a bad map")
                continue
            change = (chance.choice([None, *LINES]), chance.random() < 0.7) if self._raging else ()
            self.gateway.reload(self.plant.bus_map(*change))
            self._note("reload", change)

    def _send(self, instrument, action, **fields):
        yield from until(lambda: self._listening, "the broker link")
        return self.historian.send(instrument.name, action, **fields)

    def _setpoints_of(self, chance, instrument):
        name, register = SETTINGS.get(instrument.model, (None, None))
        while self._raging:
            yield self._rest(chance, 0, 4 if name else 20)
            roll = chance.random()
            if name and roll < 0.7:
                raw = next(self._setpoints)
                value = raw if instrument.main_point == "orp" else raw / 100
                command = yield from self._send(instrument, "set", name=name, value=value)
                command.write = (register, raw)
            elif name and roll < 0.9:
                yield from self._send(instrument, "get", name=name)
            else:
                least, greatest, _ = instrument.points[instrument.main_point]
                action, fields = chance.choice([
                    ("set", {"name": "alarm.high.limit", "value": round(chance.uniform(least, greatest), 1)}),
                    ("acknowledge", {"name": "high"}), ("shelve", {"name": "high", "duration": "5s"}),
                    ("set", {"name": "no_such_setting", "value": 1}), ("get", {})])
                yield from self._send(instrument, action, **fields)

    @staticmethod
    def _choices_of(instrument):
        """Name, arguments, the writes that it must make, and the correction that it leaves. A calibration in an
        instrument finds its sensor exact, so the true values stay known."""
        point = instrument.main_point
        present = instrument.truth[point].latest
        if instrument.model == JENCO:
            return [("press_key", {"key": "light"}, [(17, None)], None)]
        if instrument.model == GL:
            return [("calibrate_slope", {"standard": present}, [(0x43, round(present * 100))], None),
                    ("clear_calibration", {}, [], None)]
        if instrument.model == SHINKO:
            calibration = ("calibrate_ph", {}, [(0x09, step) for step in (1, 2, 3, 4)], None)
            return [calibration if point == "ph" else ("adjust_orp", {}, [], None),
                    ("trim_output", {"output": 1}, [], None), ("clean", {}, [(0x5B, 1)], None)]
        offset = 5 if point == "orp" else 0.05
        reference = round(present + offset, 2)
        choices = [("field_calibrate", {"point": point, "reference": reference, "adjust": "offset"}, [], offset),
                   ("clear_correction", {}, [], 0)]
        return choices + [("calibrate_orp", {"standard": reference}, [], offset)] * (point == "orp")

    def _procedures_of(self, chance, instrument):
        while True:
            yield self._rest(chance, 3, 15)
            if not self._raging:
                return
            instrument.held = True
            yield 2
            name, arguments, triggers, correction = chance.choice(self._choices_of(instrument))
            run = yield from self._send(instrument, "run", name=name, args=arguments)
            run.triggers, run.correction = triggers, correction
            yield from self._operate(chance, instrument, run)
            # A point that the instrument is still judging must not see the process move.
            yield 2
            if run.final.get("sensor_out"):
                yield from self._send(instrument, "acknowledge", name="calibration_unfinished")
            instrument.held = False

    def _operate(self, chance, instrument, run):
        abort_at = time.monotonic() + (chance.uniform(0, 4) if chance.random() < 0.3 else LONGEST_WAIT * 2)
        walks_away = chance.random() < 0.05
        answered = 0

        def waits():
            return [result for result in run.results if result["status"] == "waiting"]

        while True:
            yield from until(lambda: run.final or len(waits()) > answered or time.monotonic() > abort_at,
                             f"an end to {run}")
            if run.final:
                return
            if time.monotonic() > abort_at:
                abort_at += LONGEST_WAIT * 2
                yield from self._send(instrument, "abort")
                continue
            answered = len(waits())
            if run.request["name"] == "calibrate_ph" and waits()[-1]["step"] in BUFFERS:
                instrument.pin("ph", BUFFERS[waits()[-1]["step"]])
            yield chance.uniform(0, 1)
            if not walks_away:
                yield from self._send(instrument, "continue")
