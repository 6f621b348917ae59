"""`exact`, ticks and steps, minimums, caps, self-trades, and retiring a market."""

import pytest

from tapebook.engine.commands import SetIndex, SetIndexPrice, SetMarket
from tapebook.engine.refusals import Refusal
from tapebook.engine.terms import IMMEDIATE_OR_CANCEL, NO_MINIMUM
from tapebook.gateway.api.errors import RpcError
from tapebook.gateway.config.errors import ConfigError
from tests.engine.vocabulary import deals, pick, reloaded, set_last
from tests.support.exchange import Balance, Exchange
from tests.support.server import CONFIG

EXACT = "exact = true\n" + CONFIG
COARSE = """
[markets.COARSE]
stock = "ETH"
money = "BTC"
stock_prec = 0
money_prec = 10
"""


@pytest.fixture
def user(exchange):
    return exchange.user(BTC="100", ETH="100", USDT="10000")


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("amount", lambda user: user.sell("1.00001", at="1")),
        ("amount", lambda user: user.sell("1.00001")),
        ("amount", lambda user: user.buy("1.0000001")),
        ("amount", lambda user: user.sell("1." + "0" * 40 + "1", at="1")),
        ("price", lambda user: user.sell("1", at="100001e-3")),
        ("price", lambda user: user.create("SHORT", 1, 0.7999999999999999)),
        ("stop_price", lambda user: user.sell("1", stop="1.001")),
        ("taker_fee_rate", lambda user: user.sell("1", at="1", taker_fee="0.00075")),
        ("change", lambda user: user.exchange.user(BTC="1e-17")),
    ],
)
def test_with_exact_a_digit_too_many_is_refused_by_name(name, call):
    with pytest.raises(RpcError, match=f"{name}: has more than"):
        call(Exchange(EXACT).user(BTC="9"))


def test_with_exact_trailing_zeros_and_a_depths_interval_do_not_count():
    exchange = Exchange(EXACT)

    assert exchange.user(BTC="9").sell("1.500000000", at="1000e-3")["amount"] == "1.5"
    assert exchange.call("order.depth", "BTCUSDT", 1, "0.00000001")["asks"] == [["1", "1.5"]]


def test_with_exact_a_market_buys_money_may_be_finer_than_its_stock():
    exchange = Exchange(EXACT + COARSE)
    exchange.user(ETH="1e10").sell("1e10", at="0.0000000002", market="COARSE")
    buyer = exchange.user(BTC="1")

    order = buyer.buy("0.5", market="COARSE")
    stop = buyer.buy("0.25", stop="1", market="COARSE")

    assert pick(order, "deal_stock", "amount", "option") == ("2500000000", "0.5", 0)
    assert pick(stop, "amount", "option") == ("0.25", 0)
    assert exchange.call("market.summary", "COARSE")["stop_bid_amount"] == "0.25"


@pytest.mark.parametrize("price", [0.7999999999999999, "0.791", "7.9000001e-1"])
def test_a_signed_sells_price_rounds_up_so_that_its_limit_is_never_passed(exchange, user, price):
    user.buy("1", at="0.79")

    sale = user.create("SHORT", 1, price)
    user.public("spots:amend", orderId=sale["id"], price=price)
    user.create("LONG", 1, price)

    assert exchange.depth() == {"asks": [["0.8", "1"]], "bids": [["0.79", "2"]]}


def test_rounding_up_does_not_pass_the_limit_on_numbers(user):
    with pytest.raises(RpcError) as refused:
        user.create("SHORT", 1, "9" * 30 + ".999")

    assert "must be below 10^30" in refused.value.data


def test_prices_and_stock_keep_to_the_grid_and_what_rests_already_stays(exchange, user):
    set_last(exchange, "100")
    old = user.sell("1.23", at="101.01")
    user.sell("1.23", at="102.01", stop="101")
    exchange.guard(tick="0.5", step="0.1")

    assert user.sell("1", at="105.25") is user.sell("1", stop="90.25") is Refusal.OFF_TICK
    assert user.sell("1.05", at="105") is user.sell("1.05") is Refusal.OFF_STEP
    assert user.amend(old, "1", at="101.25") is Refusal.OFF_TICK
    user.buy("0.2", at="101.5")
    assert exchange.depth()["asks"] == [["101.01", "1.03"], ["102.01", "1.23"]]


def test_an_order_by_money_takes_whole_steps_or_a_whole_resting_order(exchange, user):
    user.sell("0.25", at="100")
    user.sell("5", at="100")
    exchange.guard(step="0.1")

    order = user.buy("59")

    assert deals(exchange) == [("0.25", "100"), ("0.3", "100")]
    assert pick(order, "left", "end_reason") == ("4", "filled")
    assert user.buy("9.99") is Refusal.AMOUNT_TOO_SMALL


def test_min_value_counts_each_kind_of_order_at_its_own_price(exchange, user):
    set_last(exchange, "100")
    user.buy("5", at="50")
    order = user.sell("5", at="200")
    exchange.guard(min_value="10")

    small = [
        *(user.sell("0.0999", at="100"), user.sell("0.1999"), user.buy("9.99")),
        *(user.sell("0.4999", stop="20"), user.amend(order, "0.0499", at="200")),
    ]
    large = [user.sell("0.1", at="100"), user.sell("0.2"), user.sell("0.5", stop="20")]

    assert set(small) == {Refusal.AMOUNT_TOO_SMALL}
    assert all("id" in each for each in [*large, user.sell("0.01", at="99", option=NO_MINIMUM)])


def test_the_cap_counts_orders_and_stops_over_all_accounts_of_one_market(exchange, user):
    exchange.call("asset.update", user.id, 1, "BTC", "deposit", 1, "5")
    set_last(exchange, "100")
    exchange.guard(open_orders_max=3)
    order = user.sell("1", at="110", account=1)
    user.sell("1", at="120")
    user.sell("1", at="130", stop="90")

    assert user.sell("1", at="140") is user.sell("1", stop="80") is Refusal.TOO_MANY_ORDERS
    assert user.sell("1", at="140", market="ETHUSDT")["left"] == "1"
    assert user.buy("1", at="1", option=IMMEDIATE_OR_CANCEL)["end_reason"] == "expired"
    assert user.amend(order, "2", at="111")["left"] == "2"
    exchange.guard(open_orders_max=1)
    set_last(exchange, "90")
    assert len(exchange.depth()["asks"]) == 3


@pytest.mark.parametrize(
    ("setting", "asked", "reason", "asks"),
    [
        ("allow", None, "filled", 0),
        ("cancel_taker", None, "self_trade", 1),
        ("cancel_maker", None, None, 0),
        ("cancel_both", None, "self_trade", 0),
        ("cancel_taker", "cancel_maker", None, 0),
        ("allow", "cancel_taker", "self_trade", 1),
    ],
)
def test_a_public_order_has_its_own_self_trade_mode_or_the_markets(
    exchange, user, setting, asked, reason, asks
):
    exchange.guard(self_trade=setting)
    user.sell("1", at="100")

    assert user.create("LONG", 1, 100, selfTrade=asked)["endReason"] == reason
    assert len(exchange.depth()["asks"]) == asks


def test_the_public_cannot_get_round_the_markets_mode_but_the_backend_is_free(exchange, user):
    user.sell("2", at="100")
    bid = user.create("LONG", 1, 99)
    exchange.guard(self_trade="cancel_taker")

    assert user.create("LONG", 1, 100, selfTrade="allow") is Refusal.SELF_TRADE_FORBIDDEN
    assert user.public("spots:amend", orderId=bid["id"], price=100)["endReason"] == "self_trade"
    assert user.buy("1", at="100")["end_reason"] == "filled"


@pytest.mark.parametrize("method", ["market.cancel_all", "market.retire"])
def test_an_operator_can_empty_a_market(exchange, user, method):
    set_last(exchange, "100")
    user.sell("1", at="110")
    user.buy("1", at="90")
    user.create("SHORT", 1, stopPrice=80, trigger="FALL")
    user.sell("1", at="110", market="ETHUSDT")

    assert exchange.call(method, "BTCUSDT") == exchange.call(method, "BTCUSDT") == "success"

    assert (user.balance("BTC"), user.balance("USDT")) == (Balance("100"), Balance("10000"))
    assert (len(exchange.engine.orders), exchange.engine.stops) == (1, {})


def test_a_retired_market_never_opens_again_and_may_leave_the_config(exchange, user):
    set_last(exchange, "100", "ETHUSDT")
    exchange.call("market.retire", "ETHUSDT")
    exchange.configure(CONFIG.partition("[markets.ETHUSDT]")[0])

    methods = ("market.resume", "market.halt", "call.start", "call.execute")
    refusals = [exchange.call(method, "ETHUSDT") for method in methods]
    refusals += [user.sell("1", at="1", stop=stop, market="ETHUSDT") for stop in (None, "9")]
    assert set(refusals) == {Refusal.MARKET_NOT_OPEN}
    assert exchange.call("market.detail", "ETHUSDT")["phase"] == "retired"
    assert symbols(exchange) == ["BTC_USDT"]


def symbols(exchange):
    return [
        each["name"] for each in exchange.call("spotsKline:meta", dialect="signed")["spotsSymbols"]
    ]


def test_the_next_market_of_a_pair_takes_over_its_symbol_and_its_part_in_pricing(exchange, user):
    set_last(exchange, "10", "ETHUSDT")
    user.sell("2", at="100", maker_fee="0.01", fee_asset="ETH")
    exchange.call("market.retire", "ETHUSDT")
    buyer = exchange.user(USDT="200")
    buyer.buy("1", at="100")
    assert (user.balance("ETH"), user.balance("USDT")) == (Balance("100"), Balance("10099"))

    exchange.apply(SetMarket("FINER", "ETH", "USDT", 4, 4, 4))
    set_last(exchange, "20", "FINER")
    exchange.engine = reloaded(exchange.engine)
    buyer.buy("1", at="100")

    assert user.balance("ETH") == Balance("99.95")
    assert symbols(exchange) == ["BTC_USDT", "ETH_USDT"]
    user.create("SHORT", 1, "30.0001", "ETH_USDT")
    assert exchange.depth("FINER")["asks"] == [["30.0001", "1"]]


def test_no_two_markets_share_a_symbol():
    assets = "\n".join(f"{name} = {{ prec_save = 8 }}" for name in ("A", "B_C", "A_B", "C"))
    markets = "\n".join(
        f'{name} = {{ stock = "{stock}", money = "{money}", stock_prec = 2, money_prec = 2 }}'
        for name, stock, money in (("ONE", "A", "B_C"), ("TWO", "A_B", "C"), ("A_B_C", "A", "B_C"))
    )

    exchange = Exchange(f"[assets]\n{assets}\n[markets]\n{markets}")

    assert symbols(exchange) == ["A_B_C", "TWO", "A_B_C_"]


def test_a_fee_index_prices_the_fee_asset_whatever_the_last_price_is(exchange, user):
    exchange.apply(SetIndex("ETH", 2))
    exchange.guard(market="ETHUSDT", fee_index="ETH")
    exchange.apply(SetIndexPrice("ETH", 10 * 10**18))
    set_last(exchange, "100000", "ETHUSDT")
    exchange.user(USDT="999").buy("2", at="100")

    fresh = user.sell("1", taker_fee="0.01", fee_asset="ETH")
    exchange.wait(61)
    stale = user.sell("1", taker_fee="0.01", fee_asset="ETH")

    assert [pick(each, "asset_fee", "deal_fee") for each in (fresh, stale)] == [
        ("0.1", "0"),
        ("0", "1"),
    ]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('tick = "0.015"', "tick must be a multiple of 0.01"),
        ("tick = 0", "tick must be above 0"),
        ("step = 0.00005", "step must be a multiple of 0.0001"),
        ("min_value = -1", "min_value cannot be negative"),
        ("open_orders_max = 0", "open_orders_max must be at least 1"),
        ('self_trade = "never"', "self_trade must be one of"),
        ("price_band = 10", "price_band must be below 1"),
        ('price_band = "10%"', "price_band: '10%' is not a decimal"),
        ("price_band = 0", "price_band must be above 0"),
        ("band_seconds = 0", "band_seconds must be from 1"),
        ('fee_index = "NONE"', "fee_index: no index is 'NONE'"),
        ('fee_index = "I"\n[indexes.I]\nprec = 2\nmarket = "BTCUSDT"', "users could move it"),
        ("taker_fee = 0.00075", "taker_fee 0.00075 has more places than fee_prec 4"),
    ],
)
def test_an_unfit_setting_is_refused_by_name_and_nothing_changes(exchange, line, cause):
    sequence = exchange.engine.sequence

    with pytest.raises(ConfigError, match=r"markets\.ETHUSDT") as refusal:
        exchange.configure(EXACT + line)

    assert cause in str(refusal.value)
    assert exchange.engine.sequence == sequence


def test_a_symbol_never_passes_to_another_pair():
    assets = "[assets]\n" + "".join(
        f"{n} = {{ prec_save = 8 }}\n" for n in ("A", "B_C", "A_B", "C")
    )
    first, other, successor = (
        f'[markets.{name}]\nstock = "{stock}"\nmoney = "{money}"\nstock_prec = 2\nmoney_prec = 2\n'
        for name, stock, money in (("M1", "A", "B_C"), ("M2", "A_B", "C"), ("M3", "A", "B_C"))
    )
    exchange = Exchange(assets + first + other)
    exchange.call("market.retire", "M1")
    assert symbols(exchange) == ["M2"]

    exchange.configure(assets + other + successor)

    assert symbols(exchange) == ["M2", "A_B_C"]


def test_a_backed_stop_outlives_the_market_that_priced_its_fee(exchange):
    seller, buyer = exchange.user(BTC="1", ETH="1"), exchange.user(USDT="100")
    exchange.call("market.self_deal", "ETHUSDT", "1", "10", 1)
    exchange.call("market.self_deal", "BTCUSDT", "1", "100", 1)
    buyer.buy("1", "90")
    seller.sell("1", stop="95", fee_asset="ETH", taker_fee="0.01", option=0x1400)
    exchange.call("market.retire", "ETHUSDT")

    exchange.call("market.self_deal", "BTCUSDT", "1", "94", 1)

    assert seller.balance("USDT").available == "89.1"
