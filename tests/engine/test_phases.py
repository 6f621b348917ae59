import pytest

from tapebook.engine.events import Deal
from tapebook.engine.refusals import Refusal
from tapebook.engine.terms import ASK, BID, FILL_OR_KILL, HIDDEN, IMMEDIATE_OR_CANCEL, POST_ONLY
from tests.engine.vocabulary import deals, heard, set_last
from tests.support.exchange import Balance


def operate(exchange, method):
    return exchange.call(method, "BTCUSDT")


def self_deal(exchange, price):
    return exchange.call("market.self_deal", "BTCUSDT", "1", price, BID)


def test_during_a_call_orders_rest_without_matching(exchange):
    user = exchange.user(BTC="9", USDT="999")
    set_last(exchange, "100")
    exchange.events.clear()
    assert [operate(exchange, "call.start") for _ in range(2)] == [{"status": "success"}] * 2

    user.sell("1", at="99")
    user.amend(user.buy("1", at="98"), "2", "101")
    user.cancel(user.buy("1", at="102"))

    assert exchange.depth() == {"asks": [["99", "1"]], "bids": [["101", "2"]]}
    assert deals(exchange) == []
    assert user.buy("1", at="99", option=POST_ONLY) is Refusal.WOULD_CROSS
    assert user.sell("1", stop="90")["state"] == 1
    refused = [
        *(user.sell("1", at="99", option=each) for each in (IMMEDIATE_OR_CANCEL, FILL_OR_KILL)),
        *(user.sell("1"), self_deal(exchange, "100")),
        *(operate(exchange, "market.halt"), operate(exchange, "market.resume")),
    ]
    assert refused == [Refusal.MARKET_NOT_OPEN] * 6


@pytest.mark.parametrize(
    ("bids", "asks", "price", "volume"),
    [
        ("1@110", "1@100", "105", "1"),
        ("1@100.03", "1@100", "100.01", "1"),
        ("2@110", "1@100", "110", "1"),
        ("1@110", "2@100", "100", "1"),
        ("1@110 1@104", "1@100 1@108", "106", "1"),
        ("1@110 1@90", "1@100 1@120", "105", "1"),
        ("1@110 2@106 1@95", "2@100 1@102 1@120", "104", "3"),
        ("1@99", "1@100", "0", "0"),
        ("", "1@100", "0", "0"),
    ],
)
def test_an_auction_trades_all_that_crosses_at_one_price(exchange, bids, asks, price, volume):
    user = exchange.user(BTC="9", USDT="9999")
    operate(exchange, "call.start")
    for side, orders in ((BID, bids), (ASK, asks)):
        for order in orders.split():
            user.order(side, *order.split("@"), option=0x300)

    assert operate(exchange, "call.execute") == {"price": price, "volume": volume}

    assert {each for _, each in deals(exchange)} == {price} - {"0"}
    assert operate(exchange, "market.last") == price
    assert operate(exchange, "market.detail")["phase"] == "open"
    assert operate(exchange, "call.execute") is Refusal.NO_CALL


def test_in_an_auction_both_pay_their_resting_rate_and_the_later_order_takes(exchange):
    buyer, seller = exchange.user(USDT="110"), exchange.user(BTC="1")
    rates = {"taker_fee": "0.02", "maker_fee": "0.01"}
    operate(exchange, "call.start")
    buyer.buy("1", at="110", option=HIDDEN, **rates)
    later = seller.sell("1", at="90", **rates)

    operate(exchange, "call.execute")

    assert (buyer.balance("BTC"), buyer.balance("USDT")) == (Balance("0.98"), Balance("10"))
    assert seller.balance("USDT") == Balance("99")
    assert [(deal.side, deal.taker.order_id) for deal in heard(exchange, Deal)] == [
        (ASK, later["id"])
    ]


def test_stops_reached_by_an_auction_trade_in_the_reopened_market(exchange):
    user = exchange.user(BTC="9", USDT="999")
    set_last(exchange, "100")
    operate(exchange, "call.start")
    user.sell("1", stop="95")
    user.sell("1", at="95")
    user.buy("1", at="95")
    user.buy("1", at="80")

    assert operate(exchange, "call.execute") == {"price": "95", "volume": "1"}
    assert deals(exchange)[1:] == [("1", "95"), ("1", "80")]


@pytest.mark.parametrize("reopening", ["market.resume", "call.start"])
def test_a_halted_market_takes_only_cancels(exchange, reopening):
    user = exchange.user(BTC="9", ETH="1")
    set_last(exchange, "100")
    order, stop = user.sell("1", at="101"), user.sell("1", stop="90")

    assert [operate(exchange, "market.halt") for _ in range(2)] == ["success"] * 2

    refused = [user.sell("1", at="101"), user.sell("1"), user.sell("1", stop="90")]
    refused += [user.amend(order, "0.5", "101"), self_deal(exchange, "100")]
    assert refused == [Refusal.MARKET_NOT_OPEN] * 5
    assert user.cancel(order) == order | {"end_reason": "cancelled"}
    assert exchange.call("order.cancel_stop", user.id, "BTCUSDT", stop["id"]) == stop
    assert user.sell("1", at="10", market="ETHUSDT")["left"] == "1"
    operate(exchange, reopening)
    assert user.sell("1", at="101")["left"] == "1"


@pytest.mark.parametrize(
    ("given", "printed"),
    [("100", "100"), ("99", "99.01"), ("1", "99.01"), ("101", "100.99"), ("500", "100.99")],
)
def test_a_self_deal_prints_inside_the_spread_and_moves_no_balance(exchange, given, printed):
    user = exchange.user(BTC="1", USDT="99")
    user.buy("1", at="99")
    user.sell("1", at="101", option=HIDDEN)
    before = exchange.call("asset.query", user.id, 0)

    assert self_deal(exchange, given) == "success"

    assert deals(exchange) == [("1", printed)]
    assert operate(exchange, "market.last") == printed
    assert exchange.call("asset.query", user.id, 0) == before


@pytest.mark.parametrize(("bid", "ask"), [("99", "99.01"), (None, "0.01")])
def test_a_self_deal_needs_a_tick_inside_the_spread(exchange, bid, ask):
    user = exchange.user(BTC="1", USDT="99")
    user.sell("1", at=ask)
    if bid:
        user.buy("1", at=bid)

    assert self_deal(exchange, "99") is Refusal.NO_REASONABLE_PRICE
    assert operate(exchange, "market.last") == "0"
