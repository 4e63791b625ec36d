from contextlib import closing

import pytest

from scripted_broker import ScriptedBroker


@pytest.fixture
def ports(sim):
    line = sim.line("basin")
    line.device("ph", "twinno-t6000-ph").pin(ph=7.02)
    return [line.port(interval="50ms", alarms=[{"name": "high", "point": "ph", "above": 8.5}])]


@pytest.fixture
def scripted(broker):
    with closing(ScriptedBroker(broker)) as scripted:
        yield scripted
