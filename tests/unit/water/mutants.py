"""Takes each main safeguard out of the source in turn, and requires the property test to notice.

scripts/check-water --mutants runs it in a copy of the source.
"""

import re
import subprocess
import sys
from pathlib import Path

# What is taken out: a file under src, a text in it, and what replaces that.
MUTANTS = {
    "a sample corrects the slope": [
        ("control/procedures/gateway_calibrator.cpp", '(adjust == "auto" && point_.true_zero', "(false"),
        ("control/corrections/bounds.cpp", "!point.true_zero || !lowest_limit", "true")],
    "corrections have bounds": [
        ("control/procedures/gateway_calibrator.cpp", "if (problem.empty()) return {};", "return {};")],
    "a slow sensor is waited for": [
        ("control/procedures/point_sampler.cpp", "await_end_of_drift();", "await_stillness(5s);")],
    "a zero keeps the slope": [
        ("control/procedures/gateway_calibrator.cpp", "shifted_through(present(), knot);\n    if (at_zero)",
         "shifted_through(no_correction(), knot);\n    if (at_zero)")],
    "another place suspends a correction": [
        ("control/corrections/corrections.cpp", "what_changed(correction.made_against.site, site)", '""')],
    "another sensor or calibration suspends it": [
        ("control/corrections/corrections.cpp", "what_changed(kept, facts)", '""')],
    "an unfinished calibration is uncertain": [
        ("control/quality/sensor_watch.cpp", "abandoned_ = state_.out;", "abandoned_ = state_.out = false;")],
    "that outlasts a restart": [("store/device_state_json.cpp", '{"out", sensor.out}', '{"out", false}')],
    "a slow sensor recovers first": [
        ("control/quality/sensor_watch.cpp", "state_.recovering = state_.lag > 0s;", "")],
    "a Shinko between its points is uncertain": [
        ("control/quality/sensor_watch.cpp", "polled.second_point_follows && !own_doing", "false")],
    "a Jenco on its calibration page is uncertain": [
        ("drivers/jenco/jenco_driver.cpp", "page_number(reply->front()) == kCalibrationPage", "false")],
    "compensation needs a temperature": [
        ("control/quality/quality_judge.cpp", "if (!point.compensated_by.empty())", "if (false)")],
    "measurement_lost": [("control/alarms/loss_watch.cpp", "if (excused) return", "return")],
    "a meter left in calibration raises an alarm": [
        ("control/quality/sensor_watch.cpp", "is_calibrating_itself() && is_overdue()", "false")],
    "shelving ends on time": [
        ("control/alarms/shelf.h", "clock.now() + kept.shelf_left",
         "clock.now() + (*kept.state.shelved_until - clock.wall())"),
        ("control/alarms/shelf.h", "if (kept.changed_at) kept_date_ = kept.state.shelved_until;", "return;")],
    "limits guard the register": [
        ("control/instrument/write_guard.cpp", "settings = plan.also_written;", "settings;")],
    "a result tells what is held": [("control/commands/setting_writer.cpp", "result.add_value(held);", "")],
    "a clean-up stays with its instrument": [
        ("control/instrument/clean_up.cpp", "what_changed(procedure().instrument.site, placement_.site()).empty()",
         "true")],
}


def mutated(changes):
    """The files that the changes touch, with their new text."""
    texts = {}
    for name, old, new in changes:
        path = Path("src", name)
        text = texts.get(path) or path.read_text()
        assert text.count(old) == 1, f"{path} has {old!r} {text.count(old)} times"
        texts[path] = text.replace(old, new)
    return texts


def write(texts):
    for path, text in texts.items():
        path.write_text(text)


def main(build):
    survivors = 0
    for name, changes in MUTANTS.items():
        texts = mutated(changes)
        originals = {path: path.read_text() for path in texts}
        try:
            write(texts)
            subprocess.run(["cmake", "--build", build, "--target", "water_tests"],
                           check=True, stdout=subprocess.DEVNULL)
            test = subprocess.run([f"{build}/water_tests", "--gtest_filter=Truth.*"], capture_output=True, text=True)
        finally:
            write(originals)
        seed, promise = re.search(r"FIRST_SEED=(\d+)", test.stdout), re.search(r"^([123]): ", test.stdout, re.M)
        caught = seed and promise
        survivors += not caught
        print(f"{name}: " + (f"breaks promise {promise[1]} at seed {seed[1]}" if caught else "NOT NOTICED"), flush=True)
    print(f"{len(MUTANTS) - survivors} passed, {survivors} failed")
    return 1 if survivors else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
