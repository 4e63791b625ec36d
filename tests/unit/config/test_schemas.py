"""The JSON Schemas accept the shipped files and the docs' examples, and refuse common mistakes."""
import json
import re
from pathlib import Path

import jsonschema
import pytest
import yaml

ROOT = Path(__file__).resolve().parents[3]
MAP = "gateway: {id: g}\nmqtt: {url: 'mqtt://h'}\nports: [{name: p, path: /dev/x, devices: [{%s}]}]"
DEVICE = "name: d, model: m, address: 1"


def errors(text):
    document = yaml.safe_load(text)
    name = "profile" if "model" in document else "bus-map"
    schema = json.loads((ROOT / "config" / f"{name}.schema.json").read_text())
    jsonschema.Draft202012Validator.check_schema(schema)
    # JSON has only text keys, so the labels' numbers become text.
    instance = json.loads(json.dumps(document))
    return [error.message for error in jsonschema.Draft202012Validator(schema).iter_errors(instance)]


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*/**/*.yaml")), ids=lambda path: path.name)
def test_shipped_file_fits(path):
    assert errors(path.read_text()) == []


@pytest.mark.parametrize("page", ["bus-map.md", "profiles.md", "profile-writes.md"])
def test_examples_in_the_docs_fit(page):
    examples = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    assert examples
    for example in examples:
        assert errors(example) == []


def test_any_letter_case_and_variables_fit():
    assert errors(MAP % "name: d, model: M, address: '${N}', protocol: Modbus-RTU, serial: 9600 8n1, gap: 1 s") == []


@pytest.mark.parametrize("text", [
    MAP % "name: d, address: 1",
    MAP % f"{DEVICE}, points: {{ph: {{span: {{from: [4, 20]}}}}}}",
    MAP % f"{DEVICE}, intervall: 1s",
    MAP % f"{DEVICE}, interval: 5",
    MAP % f"{DEVICE}, commands: all",
    MAP % f"{DEVICE}, alarms: [{{name: a, point: ph, above: 8, below: 6}}]",
    MAP % f"{DEVICE}, alarms: [{{name: a, point: ph, rate: 1}}]",
    "model: m",
    "model: m\npoints: [{name: p}]",
    "model: m\npoints: [{name: p, holding: 0, input: 0}]",
    "model: m\npoints: [{name: p, holding: 0, scal: 1}]",
    "model: m\npoints: [{name: p, holding: 0, type: float}]",
])
def test_mistake_is_refused(text):
    assert errors(text)
