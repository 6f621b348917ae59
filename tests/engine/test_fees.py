from fractions import Fraction

import pytest

from tapebook.engine.events import BalanceTraded
from tapebook.engine.refusals import Refusal
from tapebook.engine.terms import FEE_IN_MONEY, FEE_IN_STOCK, HIDDEN
from tests.engine.vocabulary import heard, now, pick, set_last
from tests.support.exchange import Balance, Exchange
from tests.support.server import CONFIG

RATES = {"taker_fee": "0.02", "maker_fee": "0.01"}
TIGHT = CONFIG.replace("prec_save = 16", "prec_save = 8")


def house(exchange):
    return pick(exchange.call("asset.fees"), "BTC", "USDT")


@pytest.mark.parametrize(
    ("option", "seller_has", "buyer_has", "fees"),
    [
        (0, ("1", "99"), ("0.98", "100"), ("0.02", "1")),
        (FEE_IN_STOCK, ("0.99", "100"), ("0.98", "100"), ("0.03", "0")),
        (FEE_IN_MONEY, ("1", "99"), ("1", "98"), ("0", "3")),
        (HIDDEN, ("1", "98"), ("0.98", "100"), ("0.02", "2")),
    ],
)
def test_who_pays_which_rate_in_which_asset(exchange, option, seller_has, buyer_has, fees):
    seller, buyer = exchange.user(BTC="2"), exchange.user(USDT="200")

    seller.sell("1", at="100", option=option, **RATES)
    buyer.buy("1", at="100", option=option, **RATES)

    for user, amounts in ((seller, seller_has), (buyer, buyer_has)):
        assert (user.balance("BTC"), user.balance("USDT")) == tuple(map(Balance, amounts))
    assert house(exchange) == fees


@pytest.mark.parametrize(("option", "frozen"), [(0, "101"), (HIDDEN, "102")])
def test_a_fee_on_top_needs_the_larger_rate_and_freezes_the_one_it_will_pay(
    exchange, option, frozen
):
    terms = {"at": "100", "option": FEE_IN_MONEY | option, **RATES}
    short, buyer = exchange.user(USDT="101.9999999999999999"), exchange.user(USDT="102")

    assert short.buy("1", **terms) is Refusal.BALANCE_NOT_ENOUGH
    order = buyer.buy("1", **terms)

    assert buyer.balance("USDT").frozen == frozen
    buyer.cancel(order)
    assert buyer.balance("USDT") == Balance("102")


def test_a_market_buy_pays_a_fee_in_money_beyond_its_amount(exchange):
    exchange.user(BTC="2").sell("2", at="100")
    buyer = exchange.user(USDT="102")

    assert buyer.buy("100.01", option=FEE_IN_MONEY, taker_fee="0.02") is Refusal.BALANCE_NOT_ENOUGH
    order = buyer.buy("100", option=FEE_IN_MONEY, taker_fee="0.02")

    assert pick(order, "deal_stock", "deal_fee") == ("1", "2")
    assert buyer.balance("USDT") == Balance("0")


@pytest.mark.parametrize("option", [0, FEE_IN_MONEY])
def test_a_thousand_smallest_fills_lose_no_dust(option):
    exchange = Exchange(TIGHT)
    seller, buyer = exchange.user(BTC="1"), exchange.user(USDT="1")
    buyer.buy("1", at="0.07", option=option, maker_fee="0.0013")

    for _ in range(1000):
        seller.sell("0.001", at="0.07", taker_fee="0.001")

    assert house(exchange) == (("0", "0.00016") if option else ("0.0013", "0.00007"))
    for asset, fees in zip(("BTC", "USDT"), house(exchange), strict=True):
        assert Fraction(exchange.call("asset.summary", asset)["total"]) + Fraction(fees) == 1
    assert buyer.balance("USDT").frozen == "0"


def test_a_fee_asset_needs_a_price_and_follows_it_from_fill_to_fill(exchange):
    seller, buyer = exchange.user(BTC="2", ETH="1"), exchange.user(USDT="200")
    terms = {"at": "100", "fee_asset": "ETH", "discount": "0.5", **RATES}
    assert seller.sell("2", **terms) is Refusal.NO_FEE_PRICE
    set_last(exchange, "10", "ETHUSDT")
    order = seller.sell("2", **terms)
    assert seller.balance("ETH") == Balance("1")

    buyer.buy("1", at="100")
    set_last(exchange, "3", "ETHUSDT")
    buyer.buy("0.5", at="100")

    assert pick(now(exchange, order), "asset_fee", "deal_fee") == ("0.1333333333333333", "0")
    assert seller.balance("USDT") == Balance("150")
    assert exchange.call("asset.fees")["ETH"] == "0.1333333333333333"


def test_a_fill_that_the_fee_asset_cannot_cover_pays_the_ordinary_fee(exchange):
    seller, buyer = exchange.user(BTC="2"), exchange.user(USDT="200", ETH="0.15")
    set_last(exchange, "10", "ETHUSDT")
    seller.sell("1", at="100")
    seller.sell("1", at="100")

    order = buyer.buy("2", at="100", fee_asset="ETH", discount="0.5", **RATES)

    assert pick(order, "asset_fee", "deal_fee") == ("0.1", "0.02")
    assert (buyer.balance("ETH"), buyer.balance("BTC")) == (Balance("0.05"), Balance("1.98"))


@pytest.mark.parametrize(("money", "fees"), [("200.99", ("0", "0.02")), ("201", ("1", "0"))])
def test_a_fee_asset_never_takes_what_the_order_still_needs(exchange, money, fees):
    exchange.user(BTC="1").sell("1", at="100")
    buyer = exchange.user(USDT=money)

    order = buyer.buy("2", at="100", fee_asset="USDT", discount="0.5", **RATES)

    assert pick(order, "asset_fee", "deal_fee") == fees
    assert buyer.balance("USDT").frozen == "100"


def test_a_fee_in_the_markets_own_stock_is_priced_by_the_trade_before(exchange):
    set_last(exchange, "50")
    exchange.user(BTC="1").sell("1", at="100")

    order = exchange.user(USDT="100").buy("1", at="100", fee_asset="BTC", **RATES)

    assert order["asset_fee"] == "0.04"


def test_the_fee_user_receives_fees_with_history_rows():
    exchange = Exchange("fee_user = 1\n" + CONFIG)
    collector, seller, buyer = exchange.user(), exchange.user(BTC="1"), exchange.user(USDT="100")

    seller.sell("1", at="100", **RATES)
    buyer.buy("1", at="100", **RATES)

    assert (collector.balance("BTC"), collector.balance("USDT")) == (Balance("0.02"), Balance("1"))
    assert house(exchange) == ("0", "0")
    rows = [row for row in heard(exchange, BalanceTraded) if row.user == collector.id]
    assert [(row.asset.name, row.is_fee) for row in rows] == [("BTC", True), ("USDT", True)]


@pytest.mark.parametrize(("stock", "fees"), [("2.0599", ("0", "0.02")), ("2.06", ("0.04", "0"))])
def test_a_fee_asset_may_use_this_fills_fee_on_top_but_not_the_next_ones(exchange, stock, fees):
    set_last(exchange, "50")
    exchange.user(USDT="100").buy("1", at="100")
    seller = exchange.user(BTC=stock)

    order = seller.sell("2", at="100", option=FEE_IN_STOCK, fee_asset="BTC", **RATES)

    assert pick(order, "asset_fee", "deal_fee") == fees


def test_a_resting_order_keeps_from_its_fee_asset_only_what_it_has_frozen(exchange):
    set_last(exchange, "40")
    seller = exchange.user(BTC="2.04")
    order = seller.sell("2", at="100", option=FEE_IN_STOCK, fee_asset="BTC", **RATES)

    exchange.user(USDT="100").buy("1", at="100")

    assert now(exchange, order)["asset_fee"] == "0.025"
    assert seller.balance("BTC") == Balance("0.005", "1.01")
