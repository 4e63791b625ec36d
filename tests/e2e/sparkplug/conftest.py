from contextlib import ExitStack, closing

import pytest

from npm_codec import Codec
from scada import Scada
from tap import Tap
from tck_rules import Judge


@pytest.fixture(scope="session")
def codec():
    with closing(Codec()) as codec:
        yield codec


@pytest.fixture
def make_scada(codec, make_mqtt):
    """Whatever the edge node has sent is held to the rules when the test ends."""
    taps = []
    with ExitStack() as stack:
        def make(broker, **login):
            taps.append(stack.enter_context(closing(Tap(broker, codec))))
            return Scada(taps[-1], make_mqtt(broker, **login), codec)

        yield make
    for tap in taps:
        for visit in tap.visits:
            Judge().judge(visit)


@pytest.fixture
def scada(make_scada, broker):
    return make_scada(broker)


@pytest.fixture
def line(sim):
    return sim.line("basin")


@pytest.fixture
def meter(line):
    return line.device("ph", "twinno-t6000-ph").pin(ph=7.02, temperature=20)


@pytest.fixture
def ports(line, meter):
    return [line.port(interval="50ms", alarms=[{"name": "high", "point": "ph", "above": 8.5}])]
