"""One meter on one line, for the tests of the gateway as a daemon."""

import pytest


@pytest.fixture
def basin(sim):
    line = sim.line("basin")
    line.device("ph", "twinno-t6000-ph").pin(ph=7.25)
    return line


@pytest.fixture
def ports(basin):
    return [basin.port(interval="50ms")]
