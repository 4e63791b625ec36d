"""Options and figures."""

from contextlib import ExitStack, closing

import pytest

from harness import Simulator

_figures = []


def pytest_addoption(parser):
    parser.addoption("--cluster", choices=["rabbitmq", "nats"], default="rabbitmq")


def pytest_terminal_summary(terminalreporter):
    if _figures:
        terminalreporter.section("figures")
        terminalreporter.write_line("\n".join(_figures))


@pytest.fixture
def report():
    """Takes a line for the end of the output, whether the test passes or not."""
    return _figures.append


@pytest.fixture
def sim(tmp_path):
    with closing(Simulator(tmp_path / "sim", ["--empty"])) as simulator:
        yield simulator.start()


@pytest.fixture
def own(sim):
    """Closes a thing after the test, and before the simulator."""
    with ExitStack() as stack:
        yield lambda thing: stack.enter_context(closing(thing))
