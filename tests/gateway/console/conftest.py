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
TIDY = """() => {
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  if (JSON.parse(sessionStorage.getItem("key"))) document.querySelector("#session").click();
  document.querySelector("#ticket").reset();
  document.querySelector("[value=orders]").click();
}"""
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


def _open(browser, venue, fragment, **options):
    page = open_page(browser, f"http://{venue.web}/#{fragment}", **options)
    page.locator("#connection.live").wait_for()
    return page


def _go(page, fragment):
    page.evaluate("(fragment) => { location.hash = fragment }", fragment)
    return page


def _check_scripts(page):
    """A refused request is logged too, but that is no fault of the page's."""
    errors, page.errors[:] = [*page.errors], []
    assert [each for each in errors if not each.startswith(("Failed to load", "WebSocket"))] == []


@pytest.fixture(autouse=True)
def _awake(request):
    """The client's connection may have been idle for too long. It opens again by itself."""
    if "venue" in request.fixturenames:
        request.getfixturevalue("venue").connection.close()


@pytest.fixture
def visit(browser, venue):
    """Opens a page for this test alone."""
    pages = []

    def visit(fragment="", **options):
        pages.append(_open(browser, venue, fragment, **options))
        return pages[-1]

    yield visit
    for page in pages:
        page.context.close()
    for page in pages:
        _check_scripts(page)


@pytest.fixture(scope="module")
def _shared_page(browser, venue):
    """A load costs more than most tests do."""
    page = _open(browser, venue, "token=operator")
    yield page
    page.context.close()


@pytest.fixture
def _borrowed_page(_shared_page):
    yield _shared_page
    _shared_page.unroute_all()
    _shared_page.evaluate(TIDY)
    _check_scripts(_shared_page)


@pytest.fixture
def trade(_borrowed_page):
    """Shows a market, with no one signed in."""

    def trade(market):
        _go(_borrowed_page, f"trade/{market}")
        _borrowed_page.locator(f'a[href="#trade/{market}"][aria-current=true]').wait_for()
        _borrowed_page.locator("#connection.live").wait_for()
        return _borrowed_page

    return trade


@pytest.fixture
def operate(_borrowed_page):
    """Shows a view of the operator's."""

    def operate(view=""):
        _go(_borrowed_page, f"operate/{view}")
        name, _, user = (view or "overview").partition("/")
        _borrowed_page.locator(f"#{name}-view").wait_for()
        if user:
            _borrowed_page.get_by_role("heading", name=f"User {user}", exact=True).wait_for()
        return _borrowed_page

    return operate
