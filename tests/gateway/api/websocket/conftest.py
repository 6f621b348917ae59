from contextlib import ExitStack

import pytest

from tests.support.subscriber import Subscriber
from tests.support.venue import running_venue, settings, venue  # noqa: F401


@pytest.fixture
def connect(venue):
    with ExitStack() as stack:
        yield lambda **options: stack.enter_context(Subscriber(venue.ws, **options))


@pytest.fixture
def client(connect):
    return connect()


@pytest.fixture
def market(venue):
    return venue.new_market()


@pytest.fixture
def user(venue):
    return venue.new_user()
