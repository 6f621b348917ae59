import itertools
from contextlib import ExitStack

import httpx
import pytest

from tests.support.binance import Socket, Trader
from tests.support.venue import running_venue, venue  # noqa: F401

USER_IDS = itertools.count(10_000)


@pytest.fixture(scope="module")
def settings():
    return "[web]\naddress_rate = 100000\nkey_rate = 100000"


@pytest.fixture
def web(venue):
    with httpx.Client(base_url=f"http://{venue.web}", timeout=60, trust_env=False) as client:
        yield client


@pytest.fixture
def market_settings():
    return ""


@pytest.fixture
def symbol(venue, market_settings):
    """A new market of BTC for USDT, with the rates 0.002 and 0.001."""
    return venue.new_market(settings=market_settings)


@pytest.fixture
def public(web, symbol):
    return Trader(web, symbol)


@pytest.fixture
def trader(venue, web, symbol):
    def make(permissions=("read", "trade"), **amounts):
        user = next(USER_IDS)
        venue.deposit(user, **amounts or {"BTC": "10", "USDT": "1000"})
        return Trader(web, symbol, venue.call("apikey.create", user, permissions), user)

    return make


@pytest.fixture
def alice(trader):
    return trader()


@pytest.fixture
def bob(trader):
    return trader()


@pytest.fixture
def connect(venue):
    with ExitStack() as stack:
        yield lambda path="/ws-api/v3": stack.enter_context(Socket(venue.web, path))
