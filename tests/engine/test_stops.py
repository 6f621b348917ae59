import pytest

from tapebook.engine.events import FIRED, StopChanged
from tapebook.engine.refusals import Refusal
from tapebook.engine.terms import ABOVE, BELOW, FROM_STOP, NO_MINIMUM
from tests.engine.vocabulary import deals, heard, now, pick, set_last
from tests.support.exchange import Balance


def fired(exchange):
    """Each fired stop's id, with the id of the order that it became."""
    events = heard(exchange, StopChanged)
    return [(each.stop.id, each.order_id) for each in events if each.kind == FIRED]


@pytest.mark.parametrize(
    ("price", "state", "short_of_it", "at_it"),
    [("110", ABOVE, "109.99", "110"), ("90", BELOW, "90.01", "90"), ("90", BELOW, "999", "1")],
)
def test_a_stop_waits_unfunded_and_becomes_a_new_order(exchange, price, state, short_of_it, at_it):
    user = exchange.user(BTC="1")
    set_last(exchange, "100")
    stop = user.sell("1", at="200", stop=price, client_id="mine")
    set_last(exchange, short_of_it)
    assert pick(stop, "id", "state", "stop_price") == (1, state, price)
    assert user.balance("BTC") == Balance("1")

    set_last(exchange, at_it)

    order = now(exchange, stop | {"id": 2})
    assert pick(order, "price", "option", "client_id") == ("200", FROM_STOP, "mine")
    assert exchange.call("order.cancel_stop", user.id, "BTCUSDT", 1) is Refusal.ORDER_NOT_FOUND


def test_checks_run_in_their_order(exchange):
    user = exchange.user()
    exchange.call("market.halt", "BTCUSDT")
    assert user.sell("0.0001", stop="100", fee_asset="ETH") is Refusal.NO_FEE_PRICE
    assert user.sell("0.0001", stop="100") is Refusal.MARKET_NOT_OPEN
    exchange.call("market.resume", "BTCUSDT")
    assert user.sell("0.0001", stop="100") is Refusal.INVALID_STOP_PRICE
    set_last(exchange, "100")
    assert user.sell("0.0001", stop="100") is Refusal.INVALID_STOP_PRICE
    assert user.sell("0.0001", stop="99") is Refusal.AMOUNT_TOO_SMALL
    assert user.buy("0.1999", stop="200") is Refusal.AMOUNT_TOO_SMALL

    assert user.buy("0.2", stop="200")["id"] == 1
    assert user.sell("0.0001", stop="99", option=NO_MINIMUM)["id"] == 2


def test_a_cascade_runs_within_one_command(exchange):
    buyer, seller = exchange.user(USDT="999"), exchange.user(BTC="3")
    set_last(exchange, "100")
    for price in ("99", "98", "97"):
        buyer.buy("1", at=price)
    seller.sell("1", stop="99")
    seller.sell("1", stop="98")
    exchange.events.clear()

    seller.sell("1", at="99")

    assert deals(exchange) == [("1", "99"), ("1", "98"), ("1", "97")]


def test_stops_fire_as_the_price_passed_them_then_by_id(exchange):
    user = exchange.user(BTC="9", USDT="999")
    set_last(exchange, "100")
    for price in ("103", "102", "101", "102", "104"):
        user.buy("1", at="1", stop=price)
    book = exchange.call("order.stop_book", "BTCUSDT", ABOVE, 1, 3)
    assert [each["id"] for each in book["orders"]] == [2, 4, 1]

    set_last(exchange, "103")

    assert fired(exchange) == [(3, 6), (2, 7), (4, 8), (1, 9)]


def test_a_price_that_only_passes_through_still_fires_a_stop(exchange):
    user = exchange.user(BTC="9", USDT="999")
    set_last(exchange, "100")
    user.buy("1", at="1", stop="101")
    user.buy("1", at="1", stop="95")
    user.sell("1", at="95")
    user.sell("1", at="101")

    order = user.buy("2", at="101")

    assert fired(exchange) == [(2, order["id"] + 1), (1, order["id"] + 2)]


def test_the_reply_shows_the_order_before_any_stop_traded_with_it(exchange):
    seller, buyer = exchange.user(BTC="2"), exchange.user(USDT="999")
    set_last(exchange, "100")
    seller.sell("1", at="101")
    seller.sell("1", stop="101")

    order = buyer.buy("3", at="101")

    assert (order["left"], now(exchange, order)["left"]) == ("2", "1")


def test_a_stop_that_is_refused_when_it_fires_takes_no_id_and_holds_up_no_other(exchange):
    set_last(exchange, "100")
    exchange.user().sell("1", at="200", stop="101")
    exchange.user(BTC="1").sell("1", at="200", stop="101")

    set_last(exchange, "101")

    assert fired(exchange) == [(1, 0), (2, 3)]


def test_a_stop_is_cancelled_by_its_user_as_a_stop(exchange):
    user = exchange.user(BTC="1")
    set_last(exchange, "100")
    stop = user.sell("1", at="200", stop="101")

    assert user.cancel(stop) is Refusal.ORDER_NOT_FOUND
    assert exchange.call("order.cancel_stop", 9, "BTCUSDT", 1) is Refusal.USER_NOT_MATCH
    assert exchange.call("order.cancel_stop", user.id, "ETHUSDT", 1) is Refusal.ORDER_NOT_FOUND
    assert exchange.call("order.cancel_stop", user.id, "BTCUSDT", 1) == stop
    set_last(exchange, "101")
    assert fired(exchange) == []


def test_a_fired_stop_must_meet_the_minimum_of_that_moment(exchange):
    user = exchange.user(BTC="1", USDT="1")
    set_last(exchange, "100")
    user.sell("1", at="200")
    stop = user.buy("0.11", stop="110")

    set_last(exchange, "110")

    assert fired(exchange) == [(stop["id"], 0)]
