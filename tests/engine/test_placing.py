import pytest

from tapebook.engine import terms
from tapebook.engine.commands import PutOrder
from tapebook.engine.refusals import Refusal
from tapebook.engine.terms import ASK, BID, FILL_OR_KILL, HIDDEN, NO_MINIMUM, POST_ONLY
from tapebook.gateway.api.errors import RpcError
from tests.engine.vocabulary import deals, holdings, now, pick, queue
from tests.support.exchange import Balance
from tests.support.server import CONFIG


def test_price_comes_first_then_time_and_a_fill_is_at_the_resting_price(exchange):
    seller, buyer = exchange.user(BTC="9"), exchange.user(USDT="1000")
    worse, first, second = seller.sell("1", "101"), seller.sell("2", "100"), seller.sell("3", "100")
    assert queue(exchange, ASK) == [first["id"], second["id"], worse["id"]]

    order = buyer.buy("5.5", at="102")

    assert deals(exchange) == [("2", "100"), ("3", "100"), ("0.5", "101")]
    assert pick(order, "left", "deal_stock", "deal_money") == ("0", "5.5", "550.5")
    assert now(exchange, worse)["left"] == "0.5"
    assert exchange.call("market.last", "BTCUSDT") == "101"


def test_price_improvement_is_not_left_frozen(exchange):
    seller, buyer = exchange.user(BTC="1"), exchange.user(USDT="1000")
    seller.sell("1", at="90")

    order = buyer.buy("2", at="100")

    assert buyer.balance("USDT") == Balance("810", "100")
    buyer.cancel(order)
    assert buyer.balance("USDT") == Balance("910")


def test_ids_run_across_markets_and_a_refused_order_takes_none(exchange):
    user = exchange.user(BTC="2", ETH="1")

    first = user.sell("1", at="100")
    before = holdings(exchange.engine)
    assert user.sell("5", at="100") is Refusal.BALANCE_NOT_ENOUGH
    assert holdings(exchange.engine) == before

    assert (first["id"], user.sell("1", at="10", market="ETHUSDT")["id"]) == (1, 2)


def test_an_orders_json_has_every_field_and_its_digits_are_cut(exchange):
    order = exchange.user(BTC="2").sell("1.23459", at="100.999", taker_fee="0.00129")

    assert order == {
        "id": 1,
        "user": 1,
        "account": 0,
        "market": "BTCUSDT",
        "type": 1,
        "side": 1,
        "amount": "1.2345",
        "left": "1.2345",
        "price": "100.99",
        "option": 0,
        "source": "",
        "taker_fee": "0.0012",
        "maker_fee": "0",
        "fee_asset": None,
        "fee_discount": "1",
        "deal_stock": "0",
        "deal_money": "0",
        "deal_fee": "0",
        "asset_fee": "0",
        "client_id": "",
        "ctime": exchange.time / 10**6,
        "mtime": exchange.time / 10**6,
    }


def test_checks_run_in_their_order(exchange):
    user, dust = exchange.user(), "0.0002"
    exchange.call("market.halt", "BTCUSDT")
    assert user.sell(dust, option=FILL_OR_KILL, fee_asset="ETH") is Refusal.NO_FEE_PRICE
    assert user.sell(dust, option=FILL_OR_KILL) is Refusal.MARKET_NOT_OPEN
    exchange.call("market.resume", "BTCUSDT")
    assert user.sell(dust, option=FILL_OR_KILL) is Refusal.BALANCE_NOT_ENOUGH
    user = exchange.user(BTC="1", USDT="1")
    assert user.sell(dust, option=FILL_OR_KILL) is Refusal.EMPTY_BOOK
    user.buy("0.0001", at="100", option=NO_MINIMUM)
    assert user.sell(dust, option=FILL_OR_KILL) is Refusal.AMOUNT_TOO_SMALL
    assert user.sell(dust, at="100", option=POST_ONLY) is Refusal.AMOUNT_TOO_SMALL
    assert user.sell(dust, option=FILL_OR_KILL | NO_MINIMUM) is Refusal.KILLED
    assert user.sell(dust, at="100", option=POST_ONLY | NO_MINIMUM) is Refusal.WOULD_CROSS


def test_a_market_buy_spends_what_buys_whole_lots_and_keeps_the_rest(exchange):
    seller, buyer = exchange.user(BTC="10"), exchange.user(USDT="10")
    seller.sell("10", at="3")

    order = buyer.buy("10")

    assert pick(order, "deal_stock", "deal_money", "left") == ("3.3333", "9.9999", "0.0001")
    assert buyer.balance("USDT") == Balance("0.0001")


def test_a_market_order_larger_than_the_book_takes_it_all_and_ends(exchange):
    buyer, seller = exchange.user(USDT="200"), exchange.user(BTC="5")
    buyer.buy("1", at="100")
    buyer.buy("1", at="1")

    assert pick(seller.sell("5"), "deal_money", "left") == ("101", "3")
    assert seller.balance("BTC") == Balance("3")
    assert exchange.depth() == {"asks": [], "bids": []}


@pytest.mark.parametrize(
    ("min_amount", "money", "option", "bought"),
    [
        ("0.001", "0.0999", 0, None),
        ("0.001", "0.1", 0, "0.001"),
        ("0.001", "0.01", NO_MINIMUM, "0.0001"),
        ("0.001", "0.0099", NO_MINIMUM, None),
        ("0.00015", "0.015", 0, "0.0001"),
        ("0.00015", "0.0149", 0, None),
    ],
)
def test_a_market_buys_minimum_is_in_money(exchange, min_amount, money, option, bought):
    exchange.configure(CONFIG.replace('"0.001"', min_amount))
    exchange.user(BTC="1").sell("1", at="100")

    order = exchange.user(USDT="1").buy(money, option=option)

    assert order["deal_stock"] == bought if bought else order is Refusal.AMOUNT_TOO_SMALL


def test_immediate_or_cancel_never_rests(exchange):
    exchange.user(BTC="1").sell("1", at="100")
    buyer = exchange.user(USDT="300")

    missed = buyer.buy("3", at="99", option=terms.IMMEDIATE_OR_CANCEL)
    partial = buyer.buy("3", at="100", option=terms.IMMEDIATE_OR_CANCEL)

    assert (missed["left"], partial["left"]) == ("3", "2")
    assert buyer.balance("USDT") == Balance("200")


@pytest.mark.parametrize(
    ("amount", "price", "fills"),
    [
        ("2", "101", True),
        ("2", "100", False),
        ("2.0001", "999", False),
        ("201", None, True),
        ("200.9999", None, True),
        ("201.0001", None, False),
    ],
)
def test_fill_or_kill_fills_wholly_or_leaves_no_trace(exchange, amount, price, fills):
    seller, buyer = exchange.user(BTC="2"), exchange.user(USDT="9999")
    seller.sell("1", at="100")
    seller.sell("1", at="101", option=HIDDEN)
    before = holdings(exchange.engine)

    order = buyer.buy(amount, at=price, option=FILL_OR_KILL)

    assert (order is Refusal.KILLED) == (holdings(exchange.engine) == before) == (not fills)
    assert len(deals(exchange)) == 2 * fills


def test_a_hidden_order_is_ordinary_but_for_the_depth(exchange):
    seller, buyer = exchange.user(BTC="9"), exchange.user(USDT="999")
    alone, hidden = (seller.sell("1", at=price, option=HIDDEN) for price in ("99", "100"))
    shown = seller.sell("2", at="100")

    assert exchange.call("order.depth", "BTCUSDT", 1, "0")["asks"] == [["100", "2"]]
    assert queue(exchange, ASK) == [alone["id"], hidden["id"], shown["id"]]
    assert buyer.buy("1", at="99", option=POST_ONLY) is Refusal.WOULD_CROSS
    assert buyer.buy("1", at="98.99", option=POST_ONLY)["left"] == "1"
    buyer.buy("2", at="100")
    assert queue(exchange, ASK) == [shown["id"]]


@pytest.mark.parametrize(
    ("option", "bought", "asks_left", "rests"),
    [
        (0, "3", [], True),
        (0x100, "1", [2, 3], False),
        (0x200, "2", [], True),
        (0x300, "1", [3], False),
    ],
)
def test_self_trade_prevention(exchange, option, bought, asks_left, rests):
    other, user = exchange.user(BTC="2"), exchange.user(USDT="999")
    exchange.call("asset.update", user.id, 1, "BTC", "deposit", 1, "1")
    other.sell("1", at="100")
    user.sell("1", at="100", account=1)
    other.sell("1", at="100")

    order = user.buy("4", at="100", option=option)

    assert order["deal_stock"] == bought
    assert (queue(exchange, ASK), queue(exchange, BID)) == (asks_left, [4] * rests)


@pytest.mark.parametrize("option", [0x100, 0x200, 0x300])
def test_fill_or_kill_does_not_count_on_the_users_own_orders(exchange, option):
    user, other = exchange.user(BTC="5", USDT="1000"), exchange.user(BTC="5")
    user.sell("5", at="100")
    other.sell("5", at="100")
    before = holdings(exchange.engine)

    assert user.buy("10", at="100", option=FILL_OR_KILL | option) is Refusal.KILLED

    assert holdings(exchange.engine) == before
    half = user.buy("5", at="100", option=FILL_OR_KILL | option)
    assert half["left"] == "0" if option == 0x200 else half is Refusal.KILLED


def test_a_market_buy_that_affords_no_more_leaves_the_users_next_order_alone(exchange):
    user = exchange.user(BTC="1", USDT="999")
    exchange.user(BTC="1").sell("1", at="100")
    own = user.sell("1", at="101")

    user.buy("100.01", option=0x200)

    assert queue(exchange, ASK) == [own["id"]]


def test_a_market_takes_any_account_that_holds_both_assets_or_only_its_own(exchange):
    user = exchange.user(BTC="1")
    assert user.sell("1", at="100", account=1) is Refusal.BALANCE_NOT_ENOUGH
    with pytest.raises(RpcError, match="no orders from account 2"):
        user.sell("1", at="100", account=2)

    exchange.configure(CONFIG.replace('stock = "BTC"', 'stock = "BTC"\naccount = 1'))

    with pytest.raises(RpcError, match="no orders from account 0"):
        user.sell("1", at="100")


def test_raising_the_minimum_leaves_a_smaller_order_resting(exchange):
    buyer = exchange.user(USDT="100")
    order = buyer.buy("0.5", at="100")

    exchange.configure(CONFIG.replace('"0.001"', '"1"'))

    assert buyer.buy("0.5", at="100") is Refusal.AMOUNT_TOO_SMALL
    assert now(exchange, order) == order


@pytest.mark.parametrize(
    "fault",
    [
        *({"user": user} for user in (-1, 2**63)),
        *({"option": bits} for bits in (0x3, 0x40, 0x88, 0x90, 0x400, -1)),
        *({"side": 0}, {"type": 3}, {"amount": 0}, {"price": 0}, {"type": terms.MARKET}),
        *({"taker_fee": 10_000}, {"maker_fee": -1}, {"fee_asset": "USDT", "fee_discount": 10_001}),
        {"type": terms.MARKET, "price": 0, "option": POST_ONLY},
    ],
    ids=str,
)
def test_the_engine_does_not_rely_on_the_gateways_checks(exchange, fault):
    order = PutOrder(exchange.user(BTC="1").id, 0, "BTCUSDT", ASK, terms.LIMIT, 10, 100)

    assert exchange.apply(order._replace(**fault)) is Refusal.INVALID_VALUE
    assert exchange.apply(order).id == 1
