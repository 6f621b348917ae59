"""The price band. Each story starts at a window's first instant, with the last price at 100."""

import pytest

from tapebook.engine.commands import PassTime
from tapebook.engine.refusals import Refusal
from tapebook.engine.terms import (
    BACKED,
    FEE_IN_MONEY,
    FILL_OR_KILL,
    IMMEDIATE_OR_CANCEL,
    LIMIT,
    OTHER_UNIT,
)
from tests.engine.vocabulary import deals, pick, reloaded, set_last
from tests.support.exchange import Balance


@pytest.fixture
def maker(exchange):
    exchange.wait(40)
    exchange.guard(price_band="0.1")
    set_last(exchange, "100")
    return exchange.user(BTC="100", USDT="100000000")


@pytest.fixture
def user(exchange, maker):
    return exchange.user(BTC="10", USDT="1000")


def band(exchange):
    return pick(exchange.call("market.detail", "BTCUSDT"), "band_low", "band_high")


def open_orders(user):
    return user.exchange.call("order.pending", user.id, 0, "BTCUSDT", 0, 0, 10)["records"]


def test_a_limit_order_may_not_reach_past_the_edge_but_may_rest_far_behind(user):
    assert user.buy("1", at="110.01") is user.sell("1", at="89.99") is Refusal.OUT_OF_BAND
    assert [user.buy("1", at=price)["left"] for price in ("110", "1")] == ["1", "1"]
    assert user.sell("1", at="9000000")["left"] == "1"


def test_the_band_is_checked_after_the_phase_and_before_the_cap_and_the_balance(exchange, user):
    exchange.guard(open_orders_max=1)
    user.buy("1", at="99")

    assert user.buy("99", at="111") is Refusal.OUT_OF_BAND
    assert exchange.user().buy("1", at="111") is Refusal.OUT_OF_BAND
    assert user.buy("99", at="100") is Refusal.TOO_MANY_ORDERS
    exchange.call("market.halt", "BTCUSDT")
    assert user.buy("1", at="111") is Refusal.MARKET_NOT_OPEN


def test_only_an_amend_that_loses_its_place_is_bound(exchange, user):
    order = user.buy("2", at="110")
    exchange.guard(price_band="0.01")

    assert user.amend(order, "3", at="110") is Refusal.OUT_OF_BAND
    assert user.amend(order, "1", at="110")["left"] == "1"


def test_a_market_order_takes_up_to_the_edge_and_drops_the_rest(exchange, maker, user):
    for price in ("95", "90", "1"):
        maker.buy("1", at=price)
    maker.sell("1", at="9000000")

    assert user.sell("3", option=FILL_OR_KILL) is Refusal.KILLED
    assert pick(user.sell("3"), "deal_money", "left", "end_reason") == ("185", "1", "band")
    assert user.sell("1") is user.buy("1000") is Refusal.OUT_OF_BAND


def test_the_edges_round_outward_to_the_tick(exchange, maker):
    set_last(exchange, "100.01")
    assert band(exchange) == ("90", "110.02")
    exchange.guard(tick="4")
    assert band(exchange) == ("88", "112")


def test_trades_move_the_reference_only_when_the_next_window_begins(exchange, maker, user):
    maker.sell("1", at="110")
    user.buy("1", at="110")
    exchange.wait(59.999999)
    assert user.buy("1", at="111") is Refusal.OUT_OF_BAND

    exchange.wait(0.000001)

    assert band(exchange) == ("99", "121")
    assert user.buy("1", at="121")["left"] == "1"


def test_a_price_walks_one_band_a_window_with_no_trade_and_never_sticks(exchange, maker, user):
    maker.sell("1", at="133")
    for edge in ("110", "121", "133.1"):
        assert band(exchange)[1] == edge
        user.buy("1", at=edge)
        exchange.engine = reloaded(exchange.engine)
        exchange.engine.events = exchange.events
        exchange.wait(60)

    assert deals(exchange)[-1] == ("1", "133")


def test_a_cancel_after_the_window_began_does_not_change_its_reference(exchange, user):
    bid = user.buy("1", at="110")
    exchange.wait(61)
    user.cancel(bid)

    assert band(exchange) == ("99", "121")


def test_a_level_under_min_value_does_not_move_the_reference(exchange, user):
    user.sell("0.01", at="90")
    user.sell("0.06", at="95")
    user.sell("0.06", at="95")
    exchange.guard(min_value="10")
    exchange.wait(60)
    exchange.apply(PassTime())

    assert band(exchange) == ("85.5", "104.5")


def test_a_first_trade_a_self_deal_and_an_auction_are_free_and_set_the_reference(exchange):
    exchange.guard(price_band="0.1")
    user = exchange.user(BTC="9", USDT="99999")
    assert band(exchange) == (None, None)
    user.sell("1", at="500")
    user.buy("1", at="9000")
    assert band(exchange) == ("450", "550")
    set_last(exchange, "10")
    assert band(exchange) == ("9", "11")

    exchange.call("call.start", "BTCUSDT")
    assert band(exchange) == (None, None)
    user.sell("1", at="200")
    user.buy("1", at="200")
    exchange.call("call.execute", "BTCUSDT")

    assert band(exchange) == ("180", "220")


def test_a_first_trade_binds_the_rest_of_the_market_order_that_made_it(exchange):
    exchange.guard(price_band="0.1")
    seller, buyer = exchange.user(BTC="9"), exchange.user(USDT="9000000")
    for price in ("100", "110", "9000000"):
        seller.sell("0.05", at=price)

    order = buyer.buy("1000000")

    assert pick(order, "deal_money", "end_reason") == ("10.5", "band")
    assert band(exchange) == ("90", "110")


def test_a_bid_that_was_cancelled_in_a_call_does_not_set_the_band_after_it(exchange, maker):
    exchange.call("call.start", "BTCUSDT")
    bid = maker.buy("0.001", at="900000")
    exchange.wait(60)
    maker.cancel(bid)
    maker.sell("1", at="900000")

    exchange.call("call.execute", "BTCUSDT")

    assert band(exchange) == ("90", "110")


def test_a_band_that_is_switched_on_lies_around_the_present_price(exchange):
    set_last(exchange, "200")
    exchange.guard(price_band="0.5")
    assert band(exchange) == ("100", "300")
    exchange.guard(price_band="")
    assert band(exchange) == (None, None)


def trade_at(maker, price):
    maker.buy("1", at=price)
    maker.sell("1", at=price)


def test_a_fired_stop_limit_beyond_the_edge_is_moved_to_it(maker, user):
    user.sell("1", at="1", stop="95")
    maker.buy("1", at="5")
    trade_at(maker, "95")

    assert [pick(each, "price", "left") for each in open_orders(user)] == [("90", "1")]


@pytest.mark.parametrize("bids", [[], ["1"], ["91", "1"]])
def test_a_stop_loss_does_not_vanish_in_a_crash(maker, user, bids):
    user.sell("3", stop="95", taker_fee="0.002")
    for price in bids:
        maker.buy("1", at=price)
    trade_at(maker, "95")

    [order] = open_orders(user)
    assert pick(order, "type", "price", "amount", "maker_fee") == (LIMIT, "90", "3", "0.002")
    assert order["left"] == ("2" if "91" in bids else "3")


def test_a_stop_market_that_may_not_rest_does_not(maker, user):
    user.sell("3", stop="95", option=IMMEDIATE_OR_CANCEL)
    maker.buy("1", at="91")
    trade_at(maker, "95")

    assert (open_orders(user), user.balance("BTC")) == ([], Balance("9"))


def test_a_stop_buy_by_money_rests_for_what_its_money_affords_at_the_edge(maker, user):
    user.buy("500", stop="105")
    maker.sell("1", at="106")
    maker.sell("1", at="9000000")
    trade_at(maker, "105")

    [order] = open_orders(user)
    assert pick(order, "price", "amount", "left") == ("110", "4.5818", "3.5818")


def test_a_stop_buy_of_stock_rests_for_as_much_as_its_user_can_pay(exchange, maker):
    user = exchange.user(USDT="212.1")
    stop = user.buy("2", stop="105", taker_fee="0.01", option=BACKED | OTHER_UNIT | FEE_IN_MONEY)
    trade_at(maker, "105")

    assert [pick(each, "id", "price", "left") for each in open_orders(user)] == [
        (stop["id"], "110", "1.909")
    ]


def test_a_switch_that_fires_in_a_window_does_not_move_its_band(exchange, maker):
    maker.buy("1", "109")
    exchange.call("order.cancel_after", maker.id, 70)
    exchange.wait(65)
    before = exchange.call("market.detail", "BTCUSDT")

    exchange.wait(6)
    exchange.apply(PassTime())

    assert not exchange.engine.orders
    assert exchange.call("market.detail", "BTCUSDT")["band_low"] == before["band_low"] == "98.1"
