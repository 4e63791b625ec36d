"""Holds what was published against what the plant really was and did. Each check yields what it finds wrong."""

import json
import math
from collections import Counter, defaultdict
from contextlib import closing
from datetime import datetime

from harness.mqtt import FINAL
from sparkplug.npm_codec import Codec

from plant import SETTINGS, Timeline

# A value that the instrument did not have within this many seconds of the reading's time is wrong.
WRONG_AFTER = 30
# One that it had, but not within this many, bears the wrong time.
MISDATED_AFTER = 5
# A write that the simulator holds back may take effect this long after the final result.
LATE_WRITE = 1
MEMORY_ALLOWANCE_MIB = 2
# It follows the meter's own "calibration complete". No read can show that it was acknowledged and yet ignored.
SHINKO_LAST_STEP = (0x09, 4)


def time_of(payload):
    return datetime.fromisoformat(payload["ts"]).timestamp()


def ended(command):
    """On the monotonic clock. The result's own time counts, as it may have waited for the broker."""
    return command.sent + time_of(command.final) - command.sent_wall + 0.01 if command.final else math.inf


def sequences(historian, retained):
    """Every seq up to that of the retained message has come, and means one thing."""
    for topic, payloads in historian.sequenced.items():
        numbers = Counter((message["run"], message["seq"]) for message in map(json.loads, set(payloads)))
        last = max(retained.get(topic, {}).get("seq", 0), *(seq for _, seq in numbers))
        if missing := [seq for seq in range(1, last + 1) if (1, seq) not in numbers]:
            yield f"{topic}: {len(missing)} of {last} never came: seq {missing[:20]}"
        if twice := sorted(seq for (_, seq), count in numbers.items() if count > 1):
            yield f"{topic}: {len(twice)} numbers were given to different messages: seq {twice[:20]}"


def corrections_of(instrument, historian):
    """For each moment, the offsets that the gateway may be adding to the main point."""
    timeline = Timeline()
    timeline.add(0, {0})
    for command in historian.commands.values():
        if command.device == instrument.name and command.correction is not None:
            before = timeline.latest
            timeline.add(command.sent_wall, before | {command.correction})
            if command.final and command.final["status"] in ("done", "rejected", "failed"):
                done = command.final["status"] == "done"
                timeline.add(time_of(command.final), {command.correction} if done else before)
    return timeline


def values(plant, historian, slack):
    for instrument in plant.instruments.values():
        corrections = corrections_of(instrument, historian)
        is_suspended = False
        for reading in readings_of(historian, instrument.name):
            moment = time_of(reading)
            # This water moves a signal apart from its value, as only a calibration at the keypad would. The gateway may
            # then hold a correction back, and must give the meter's own value as uncertain.
            main = reading["values"].get(instrument.main_point, {})
            if main.get("reason") == "correction_suspended" and "electrode_signal" in instrument.truth:
                is_suspended = True
            elif main.get("quality") == "good" or "uncorrected" in main:
                is_suspended = False
            for point, truth in instrument.truth.items():
                # A Shinko meter that has not answered yet is not known to be an ORP meter.
                sample = reading["values"].get(point, {"quality": "bad", "value": None})
                if sample["quality"] == "bad":
                    right = sample["value"] is None
                else:
                    sensed = sample.get("uncorrected", sample["value"])
                    offsets = {0} if is_suspended else set().union(*corrections.between(moment - 1, moment + 1))
                    added = round(sample["value"] - sensed, 6)
                    read_at = time_of(sample) if "ts" in sample else moment
                    right = (sensed in truth.between(read_at - slack, read_at + MISDATED_AFTER) and
                             added in (offsets if point == instrument.main_point else {0}))
                if not right:
                    yield (f"{instrument.name} at {reading['ts']}, seq {reading['seq']}: {point} is {sample}, "
                           f"but was {truth.between(moment - WRONG_AFTER, moment)} in the {WRONG_AFTER} s before")


def readings_of(historian, device):
    return sorted(map(json.loads, set(historian.sequenced[f"{device}/reading"])), key=lambda reading: reading["seq"])


def summaries(gateway, historian):
    """The readings have been held to the water. A poll that faults hold up may count for a later period than its own,
    so a period has only values of about its time, and all periods together have every extreme."""
    for device in {topic.split("/")[0] for topic in historian.sequenced if topic.endswith("/summary")}:
        polls = defaultdict(list)
        for reading in readings_of(historian, device):
            for point, sample in reading["values"].items():
                if sample["quality"] == "good" and type(sample["value"]) in (int, float):
                    polls[point, time_of(reading) // 5].append(sample["value"])
        stored = map(json.loads, gateway.cli("history", device, "--json").stdout.splitlines())
        for source, periods in ("topic", map(json.loads, historian.sequenced[f"{device}/summary"])), ("record", stored):
            shown = defaultdict(list)
            for period in periods:
                slot = datetime.fromisoformat(period["from"]).timestamp() // 5
                for point, tally in period["values"].items():
                    near = [value for back in range(3) for value in polls.get((point, slot - back), [])]
                    if tally["min"] is not None:
                        shown[point, slot] += [tally["min"], tally["max"]]
                        if not (tally["min"] in near and tally["max"] in near):
                            yield f"{device}, {source}: {point} is {tally} from {period['from']}, but was {near}"
            # The last period stays open at the stop.
            last = max(slot for _, slot in polls)
            for (point, slot), values in polls.items():
                near = [value for ahead in range(3) for value in shown[point, slot + ahead]]
                if slot < last and not (near and min(near) <= min(values) and max(near) >= max(values)):
                    yield f"{device}, {source}: {point} was {values} from {slot * 5}, but shows {near}"


def sparkplug(plant, historian):
    """Each good value has the time and the value of a reading."""
    read = {(name, point, round(time_of(sample if "ts" in sample else reading) * 1000), sample["value"])
            for name in plant.instruments for reading in readings_of(historian, name)
            for point, sample in reading["values"].items()}
    checked = 0
    with closing(Codec()) as codec:
        for topic, payload in historian.sparkplug:
            instrument = plant.instruments.get(topic.split("/")[-1])
            for metric in codec.decode(payload)["decoded"].get("metrics", []) if instrument else []:
                if metric["name"] in instrument.points and metric["value"] is not None:
                    checked += 1
                    if (instrument.name, metric["name"], metric["timestamp"], metric["value"]) not in read:
                        yield f"{topic}: no reading had {metric}"
    if not checked:
        yield "no value came"


def final_results(historian):
    for command in historian.commands.values():
        finals = [result for result in command.results if result["status"] in FINAL]
        if len(finals) > 1 or not (finals or command.is_knock):
            yield f"{len(finals)} final results: {command}"
    for topic, result in historian.strangers:
        yield f"a result for no command, on {topic}: {result}"


def untruths_of(instrument, command):
    status, request = command.final["status"], command.request
    during = Counter((register, value) for moment, register, value in instrument.writes
                     if command.sent <= moment <= ended(command))
    if command.write:
        if status == "done" and not (during[command.write] and command.final["value"] == request["value"]):
            yield "done, but not written as asked"
        if status == "rejected" and during[command.write]:
            yield "rejected, but written"
    for trigger in command.triggers:
        if trigger == SHINKO_LAST_STEP and status == "done" and during[trigger] == 0:
            continue
        if during[trigger] > 1 or during[trigger] != {"done": 1, "rejected": 0}.get(status, during[trigger]):
            yield f"{status}, with {trigger} executed {during[trigger]} times"

    name, register = SETTINGS.get(instrument.model, (None, None))
    if name and status == "done" and (request["action"], request.get("name")) == ("get", name):
        held = Timeline()
        held.add(0, instrument.first_setpoint)
        for moment, _, value in sorted(write for write in instrument.writes if write[1] == register):
            held.add(moment, value)
        scale = 1 if instrument.main_point == "orp" else 100
        if command.final["value"] not in [raw / scale for raw in held.between(command.sent, ended(command))]:
            yield "done, with a value that the instrument did not hold"


def writes(plant, historian):
    for instrument in plant.instruments.values():
        commands = [command for command in historian.commands.values() if command.device == instrument.name]
        for command in commands:
            if command.final:
                yield from (f"{untruth}: {command}" for untruth in untruths_of(instrument, command))
        # The clean-up of a procedure may follow long after it, so only setpoints and keys are held to a command.
        guarded = SETTINGS.get(instrument.model, (None, None))[1]
        for moment, register, value in instrument.writes:
            if register == guarded or instrument.protocol == "jenco":
                if not any((register, value) in (command.write, *command.triggers) and
                           command.sent <= moment <= ended(command) + LATE_WRITE for command in commands):
                    yield f"{instrument.name}: no command asked for {value} in register {register:#x} at {moment:.3f}"


def resources(first, last):
    for name in ("descriptors", "threads"):
        if getattr(last, name) > getattr(first, name):
            yield f"{name} grew from {getattr(first, name)} to {getattr(last, name)}"
    if last.memory > first.memory + MEMORY_ALLOWANCE_MIB:
        yield f"resident memory grew from {first.memory:.1f} to {last.memory:.1f} MiB"
