import pytest

from tapebook.engine.refusals import Refusal
from tapebook.engine.terms import BID, FEE_IN_MONEY, NO_MINIMUM, POST_ONLY
from tests.engine.vocabulary import deals, holdings, now, pick, queue
from tests.support.exchange import Balance


@pytest.mark.parametrize(
    ("amount", "price", "ids", "frozen"),
    [
        ("2", "100", [1, 2, 3], "200"),
        ("1.5", "100", [1, 2, 3], "150"),
        ("2.0001", "100", [2, 1, 3], "200.01"),
        ("1", "99", [2, 3, 1], "99"),
    ],
)
def test_only_the_same_or_less_at_the_same_price_keeps_its_place(
    exchange, amount, price, ids, frozen
):
    user, other = exchange.user(USDT="999"), exchange.user(USDT="999")
    order = user.buy("2", at="100")
    other.buy("1", at="100")
    other.buy("1", at="99")

    amended = user.amend(order, amount, price)

    assert pick(amended, "id", "amount", "left", "price") == (1, amount, amount, price)
    assert queue(exchange, BID) == ids
    assert user.balance("USDT").frozen == frozen


def test_the_amount_is_the_new_total_and_must_be_above_what_has_filled(exchange):
    user = exchange.user(USDT="999")
    order = user.buy("3", at="100")
    exchange.user(BTC="2").sell("2", at="100")

    assert user.amend(order, "2", "100") is Refusal.AMOUNT_TOO_SMALL
    assert user.amend(order, "2.0001", "100")["left"] == "0.0001"


def test_the_minimum_holds_unless_the_order_waived_it(exchange):
    user = exchange.user(USDT="999")

    assert user.amend(user.buy("1", at="100"), "0.0009", "100") is Refusal.AMOUNT_TOO_SMALL
    assert user.amend(user.buy("1", at="100", option=NO_MINIMUM), "0.0009", "100")["id"] == 2


def test_an_order_moved_across_the_spread_takes_at_the_taker_rate(exchange):
    exchange.user(BTC="1").sell("1", at="101")
    user = exchange.user(USDT="204")
    order = user.buy("2", at="100", taker_fee="0.02", maker_fee="0.01")

    amended = user.amend(order, "2", "102")

    assert deals(exchange) == [("1", "101")]
    assert pick(amended, "left", "deal_fee") == ("1", "0.02")
    assert user.balance("USDT") == Balance("1", "102")


def test_an_amendment_that_cannot_be_paid_for_leaves_the_order_in_its_place(exchange):
    user = exchange.user(USDT="100")
    order = user.buy("1", at="100")
    exchange.user(USDT="100").buy("1", at="100")
    before = holdings(exchange.engine)

    assert user.amend(order, "2", "100") is Refusal.BALANCE_NOT_ENOUGH

    assert holdings(exchange.engine) == before
    assert user.cancel(order) == order | {"end_reason": "cancelled"}
    assert user.balance("USDT") == Balance("100")


def test_a_moved_order_is_checked_as_a_new_one_and_a_reduced_one_is_not(exchange):
    user = exchange.user(USDT="110")
    order = user.buy("1", at="100", option=FEE_IN_MONEY, taker_fee="0.1")
    exchange.call("asset.update", user.id, 0, "USDT", "withdraw", 1, "-10")

    assert user.amend(order, "1", "99") is Refusal.BALANCE_NOT_ENOUGH
    assert user.amend(order, "0.99", "100")["left"] == "0.99"


def test_a_moved_order_that_meets_its_users_own_can_cancel_itself(exchange):
    user = exchange.user(BTC="1", USDT="101")
    user.sell("1", at="101")
    order = user.buy("1", at="100", option=0x100)

    assert user.amend(order, "1", "101")["left"] == "1"

    assert now(exchange, order) is None
    assert user.balance("USDT") == Balance("101")


def test_errors_come_in_their_order(exchange):
    user, other = exchange.user(USDT="101"), exchange.user(BTC="1")
    order = user.buy("1", at="100", option=POST_ONLY)
    other.sell("1", at="101")
    elsewhere = order | {"market": "ETHUSDT"}
    exchange.call("market.halt", "ETHUSDT")
    assert other.amend(elsewhere, "0.0001", "9999999") is Refusal.MARKET_NOT_OPEN
    exchange.call("market.resume", "ETHUSDT")

    assert other.amend(elsewhere, "0.0001", "9999999") is Refusal.ORDER_NOT_FOUND
    assert other.amend(order, "0.0001", "9999999") is Refusal.USER_NOT_MATCH
    assert user.amend(order, "0.0001", "9999999") is Refusal.AMOUNT_TOO_SMALL
    assert user.amend(order, "1", "9999999") is Refusal.BALANCE_NOT_ENOUGH
    assert user.amend(order, "1", "101") is Refusal.WOULD_CROSS
    assert now(exchange, order) == order
