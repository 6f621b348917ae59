import itertools
from contextlib import ExitStack

import pytest

from tests.support.carrying import imported
from tests.support.exchange import User
from tests.support.feeds import Running, varied_commands
from tests.support.histories import folder_with


@pytest.fixture
def start_feed(tmp_path):
    """Starts feeds on a data folder's path, and kills them after the test."""
    numbers = itertools.count()
    with ExitStack() as stack:

        def start(data, *arguments, **options):
            log = tmp_path / f"feed-{next(numbers)}.log"
            return stack.enter_context(Running(log, ["--data", data, *arguments], **options))

        yield start


@pytest.fixture(scope="session")
def varied(tmp_path_factory):
    """A folder that no test changes."""
    return folder_with(tmp_path_factory.mktemp("varied"), varied_commands())


@pytest.fixture(scope="session")
def moved(tmp_path_factory):
    """The same for an imported exchange, which has made one deal since."""
    exchange = imported()
    User(exchange, 2).buy("1", at="100")
    return folder_with(tmp_path_factory.mktemp("moved"), exchange.commands)


@pytest.fixture
def funded(server):
    server.deposit(1, BTC="1000")
    server.deposit(2, USDT="100000")
    return server
