import pytest

from tapebook.engine.commands import (
    AmendPublicOrder,
    CancelOrder,
    CancelPublicOrders,
    CreateKey,
    PutOrder,
    PutPublicOrder,
    PutSignedOrder,
    RevokeKey,
    Signed,
    UpdateBalance,
)
from tapebook.engine.refusals import Refusal
from tapebook.engine.terms import ASK, BID, FEE_IN_MONEY, LIMIT, MARKET
from tapebook.gateway.api.backend.shapes import order_json
from tests.engine.vocabulary import pick, reloaded, resting_ids
from tests.support.exchange import Balance
from tests.support.server import CONFIG

ONE = 10_000
DAY = 86_400 * 10**6


def put(user, side, amount, price=0, client_id=""):
    order = PutOrder(
        user.id, 0, "BTCUSDT", side, LIMIT if price else MARKET, amount * ONE, price * 100,
        taker_fee=100, option=FEE_IN_MONEY, client_id=client_id,
    )  # fmt: skip
    outcome = user.exchange.apply(PutSignedOrder(order))
    return outcome if isinstance(outcome, Refusal) else order_json(outcome)


def test_a_market_buy_counts_stock_and_needs_just_its_cost_and_fee(exchange):
    seller = exchange.user(BTC="9")
    seller.sell("1", at="100")
    seller.sell("5", at="200")
    short, buyer = exchange.user(USDT="302.99999999"), exchange.user(USDT="303")

    assert put(short, BID, 2) is Refusal.BALANCE_NOT_ENOUGH
    order = put(buyer, BID, 2)

    assert pick(order, "amount", "left", "deal_money", "deal_fee") == ("2", "0", "300", "3")
    assert (buyer.balance("BTC"), buyer.balance("USDT")) == (Balance("2"), Balance("0"))


def test_a_market_buy_of_more_than_the_book_holds_ends_with_stock_left(exchange):
    exchange.user(BTC="1").sell("1", at="100")
    buyer = exchange.user(USDT="101")

    assert pick(put(buyer, BID, 5), "left", "deal_stock") == ("4", "1")
    assert put(buyer, BID, 5) is Refusal.EMPTY_BOOK


def test_a_client_id_names_one_order_of_its_user_for_a_day(exchange):
    user, other = exchange.user(BTC="9"), exchange.user(BTC="9", USDT="100")
    put(user, ASK, 2, 100, "mine")
    exchange.engine = reloaded(exchange.engine)
    assert put(other, BID, 1, 99, "mine")["id"] == 2
    exchange.user(USDT="100").buy("1", at="100")

    exchange.time += DAY - 1
    assert pick(put(user, ASK, 3, 105, "mine"), "id", "amount", "left") == (1, "2", "1")
    exchange.time += 1
    assert put(user, ASK, 3, 105, "mine")["id"] == 4
    assert list(exchange.engine.client_ids.recent) == [(user.id, "mine")]


def test_a_refused_order_or_an_empty_client_id_claims_nothing(exchange):
    user = exchange.user(BTC="3")

    assert put(user, ASK, 4, 100, "mine") is Refusal.BALANCE_NOT_ENOUGH
    assert [put(user, ASK, 1, 100, each)["id"] for each in ("mine", "", "")] == [1, 2, 3]


@pytest.mark.parametrize(
    ("key", "refusal"),
    [
        ("reader", Refusal.NOT_PERMITTED),
        ("stranger", Refusal.NOT_PERMITTED),
        ("revoked", Refusal.API_KEY_NOT_FOUND),
    ],
)
def test_the_engine_itself_checks_the_key(exchange, key, refusal):
    exchange.user(BTC="1").sell("1", at="100")
    for user, name, permission in (
        *((1, "trader", "trade"), (1, "reader", "read")),
        *((2, "stranger", "trade"), (1, "revoked", "trade")),
    ):
        exchange.apply(CreateKey(user, name, b"nonce", (permission,), "master"))
    exchange.apply(RevokeKey("revoked"))
    cancel = CancelOrder(1, "BTCUSDT", 1)

    assert exchange.apply(Signed(key, cancel)) is refusal
    assert exchange.apply(Signed("trader", cancel)).id == 1


def test_a_key_cannot_sign_a_deposit(exchange):
    exchange.apply(CreateKey(1, "own", b"nonce", ("read", "trade"), "fingerprint"))

    deposit = UpdateBalance(1, 0, "BTC", "deposit", 1, 10**16)

    assert exchange.apply(Signed("own", deposit)) is Refusal.NOT_PERMITTED


def test_a_public_order_pays_the_rates_in_force_when_it_is_applied(exchange):
    order = PutPublicOrder(exchange.user(BTC="9").id, "BTCUSDT", ASK, LIMIT, ONE, 10_000)
    before = order_json(exchange.apply(order))

    exchange.configure(CONFIG.replace('"0.001"', '"0.001"\ntaker_fee = "0.03"\nmaker_fee = "0"'))

    assert pick(before, "taker_fee", "maker_fee") == ("0.002", "0.001")
    assert pick(order_json(exchange.apply(order)), "taker_fee", "maker_fee") == ("0.03", "0")


def test_a_public_cancel_finds_client_ids_and_takes_only_what_is_its_users(exchange):
    user, other = exchange.user(BTC="9"), exchange.user(BTC="9")
    exchange.call("market.self_deal", "BTCUSDT", "1", "100", ASK)
    named, stop = put(user, ASK, 1, 101, "mine"), user.sell("1", stop="90")
    anothers = put(other, ASK, 1, 101, "theirs")
    ids = (named["id"], stop["id"], anothers["id"])

    outcomes = exchange.apply(CancelPublicOrders(user.id, ids, ("mine", "theirs")))

    missing = Refusal.ORDER_NOT_FOUND
    assert [getattr(each, "id", each) for each in outcomes] == [1, 2, missing, 1, missing]
    assert (resting_ids(exchange.engine), exchange.engine.stops) == ([anothers["id"]], {})


def test_an_amend_keeps_a_price_or_an_amount_off_a_newer_grid_only_in_its_place(exchange):
    user = exchange.user(BTC="99")
    order_id = user.sell("1.5", at="95.5")["id"]
    exchange.guard(tick="1", step="1")

    def amend(amount, price):
        return exchange.apply(AmendPublicOrder(user.id, "BTCUSDT", order_id, amount, price))

    assert (amend(50 * ONE, 0), amend(0, 9_600)) == (Refusal.OFF_TICK, Refusal.OFF_STEP)
    assert pick(order_json(amend(ONE, 0)), "amount", "price") == ("1", "95.5")


def test_a_sell_whose_price_version_1_cut_is_still_found_by_its_repeat(exchange):
    user = exchange.user(BTC="9")
    first = put(user, ASK, 1, 79, "a")

    def repeat(price):
        terms = {"option": FEE_IN_MONEY, "client_id": "a"}
        return exchange.apply(PutPublicOrder(user.id, "BTCUSDT", ASK, LIMIT, ONE, price, **terms))

    assert repeat(7_901).id == first["id"]
    assert repeat(7_902) is repeat(7_899) is Refusal.CLIENT_ID_TAKEN
