"""One server for all the tests in a browser. Each test has its own user and its own market."""

import itertools

import pytest

from tests.support.browser import chromium, open_page
from tests.support.server import CONFIG, Server

PAIR = 'stock = "BTC"\nmoney = "USDT"\nstock_prec = 4\nmoney_prec = 2\n'
SPARE_MARKETS = [f"SPARE{number}" for number in range(1, 31)]
GUARDS = """tick = "0.5"\nstep = "0.01"\nmin_value = "5"\nopen_orders_max = 2
price_band = "0.1"\nband_seconds = 3600\n"""
MARKETS = {
    **dict.fromkeys(SPARE_MARKETS, 'min_amount = "0.001"\nself_trade = "cancel_taker"\n'),
    "GUARDED": GUARDS,
    "STEPPED": 'step = "0.01"\n',
}
USERS = itertools.count(100, 2)  # the next id is free for a test's second user
MARKET_NAMES = iter(SPARE_MARKETS)


@pytest.fixture(scope="session")
def venue(tmp_path_factory):
    tables = "".join(f"[markets.{name}]\n{PAIR}{rest}" for name, rest in MARKETS.items())
    config = f'{CONFIG}\n{tables}\n[rpc]\ntoken = "operator"\n'
    with Server(tmp_path_factory.mktemp("console"), config, token="operator") as server:
        yield server.start()


@pytest.fixture(scope="module")  # Playwright's event loop must not outlast these tests
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def user():
    return next(USERS)


@pytest.fixture
def market():
    return next(MARKET_NAMES)


@pytest.fixture
def visit(browser, venue):
    """Opens a page. A script's fault on it fails the test."""
    pages = []
    venue.connection.close()  # it may have been idle for too long, and opens again by itself

    def visit(fragment="", server=venue, **options):
        pages.append(open_page(browser, f"http://{server.web}/#{fragment}", **options))
        pages[-1].locator("#connection.live").wait_for()
        return pages[-1]

    yield visit
    errors = [each for page in pages for each in page.errors]
    for context in browser.contexts:
        context.close()
    assert [each for each in errors if not each.startswith(("Failed to load", "WebSocket"))] == []


@pytest.fixture
def operate(visit):
    def operate(view="", **options):
        page = visit("token=operator", **options)
        page.evaluate("(view) => { location.hash = `operate/${view}` }", view)
        page.locator("#node:not(:empty)").wait_for()
        return page

    return operate
