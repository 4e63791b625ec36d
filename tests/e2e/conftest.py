"""Fixtures. harness/__init__.py describes them."""

import itertools
from contextlib import ExitStack, closing

import pytest

from harness import Broker, Gateway, Mqtt, Simulator, free_port


@pytest.fixture
def new_folder(tmp_path):
    numbers = itertools.count(1)
    return lambda kind: tmp_path / f"{kind}{next(numbers)}"


@pytest.fixture
def make_sim(new_folder):
    with ExitStack() as stack:
        yield lambda *arguments: stack.enter_context(closing(Simulator(new_folder("sim"), arguments))).start()


@pytest.fixture
def make_broker(new_folder):
    with ExitStack() as stack:
        yield lambda *lines: stack.enter_context(closing(Broker(new_folder("broker"), lines))).start()


@pytest.fixture
def make_gateway(request, new_folder, make_sim, make_broker):
    """Takes make_sim and make_broker so that gateways are stopped before what they talk to."""
    with ExitStack() as stack:
        def make(broker=None, **options):
            url = (broker or request.getfixturevalue("broker")).url
            return stack.enter_context(closing(Gateway(new_folder("gateway"), url, **options)))

        yield make


@pytest.fixture
def make_mqtt(request, make_broker):
    with ExitStack() as stack:
        def make(broker=None, **options):
            return stack.enter_context(closing(Mqtt((broker or request.getfixturevalue("broker")).port, **options)))

        yield make


@pytest.fixture
def sim(make_sim):
    return make_sim("--empty")


@pytest.fixture
def broker(make_broker):
    return make_broker()


@pytest.fixture
def gateway(make_gateway, broker):
    return make_gateway(broker)


@pytest.fixture
def mqtt(make_mqtt, broker):
    return make_mqtt(broker)


@pytest.fixture
def lone(new_folder):
    """A bus map whose broker is not there."""
    return Gateway(new_folder("lone"), f"mqtt://127.0.0.1:{free_port()}")
