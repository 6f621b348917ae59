from decimal import Decimal

import pytest

from tapebook.client import BalanceNotEnough, InvalidArgument, Side, calls
from tapebook.embedded import Exchange
from tests.support.server import CONFIG


@pytest.fixture
def embedded():
    exchange = Exchange(CONFIG)
    exchange.call("asset.update", 1, 0, "BTC", "deposit", 1, "2")
    return exchange


def test_an_order_has_the_time_that_the_caller_set_which_never_goes_back(embedded):
    embedded.advance("1700000000.25")
    embedded.advance(5)

    order = embedded.send(calls.put_limit(1, "BTCUSDT", Side.SELL, Decimal("0.5"), 100))

    assert (order.ctime, order.left) == (1700000000.25, Decimal("0.5"))
    assert [event["event"] for event in embedded.events()] == ["order_rested"]
    assert embedded.call("asset.query", 1, 0, "BTC") == {
        "BTC": {"available": "1.5", "frozen": "0.5"}
    }


def test_errors_are_the_clients(embedded):
    with pytest.raises(BalanceNotEnough):
        embedded.send(calls.put_limit(1, "BTCUSDT", Side.SELL, 3, 100))
    with pytest.raises(InvalidArgument, match="needs a server"):
        embedded.send(calls.deals("BTCUSDT"))


def test_a_bad_config_is_named():
    with pytest.raises(ValueError, match=r"assets\.BTC\.prec_save is missing"):
        Exchange("[assets.BTC]")


def test_one_advance_keeps_the_events_of_every_timer_and_refuses_microseconds(embedded):
    embedded.call("asset.update", 2, 0, "BTC", "deposit", 1, "2")
    for user in (1, 2):
        embedded.send(calls.put_limit(user, "BTCUSDT", Side.SELL, 1, 100))
        embedded.call("order.cancel_after", user, user)

    embedded.advance(5)

    assert [event["event"] for event in embedded.events()] == ["order_finished"] * 2
    with pytest.raises(ValueError, match="give seconds"):
        embedded.advance(1_800_000_000_000_000)


def test_an_index_takes_a_price():
    exchange = Exchange(CONFIG + '[indexes.LAST]\nprec = 2\nmarket = "BTCUSDT"')

    assert exchange.call("index.set", "LAST", "1.239") == "success"

    assert exchange.call("index.query", "LAST")["index"] == "1.23"
