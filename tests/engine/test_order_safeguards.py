"""Directed and backed stops, either unit, end reasons, client ids and the dead man's switch."""

import pytest

from tapebook.engine.commands import PassTime, PutPublicOrder, SetRules
from tapebook.engine.engine import next_due
from tapebook.engine.events import StopChanged
from tapebook.engine.refusals import Refusal
from tapebook.engine.terms import (
    ASK,
    BACKED,
    EXPIRED,
    EXPIRES_UNFILLED,
    FEE_IN_MONEY,
    FILL_OR_KILL,
    IMMEDIATE_OR_CANCEL,
    LIMIT,
    MARKET,
    MUST_BE_FREE,
    ON_FALL,
    ON_RISE,
    OTHER_UNIT,
    SELF_TRADE_CANCELS_MAKER,
)
from tapebook.gateway.api.errors import RpcError
from tests.engine.vocabulary import deals, heard, now, pick, reloaded, resting_ids, set_last
from tests.support.exchange import Balance

HOUR = 3_600


@pytest.fixture
def maker(exchange):
    set_last(exchange, "98")
    return exchange.user(BTC="100", USDT="100000")


@pytest.fixture
def user(exchange, maker):
    return exchange.user(BTC="2", ETH="2", USDT="300")


def test_a_stop_loss_that_comes_too_late_is_refused_and_does_not_turn_round(user):
    late = [user.sell("1", stop="99", option=ON_FALL), user.buy("9", stop="97", option=ON_RISE)]

    assert set(late) == {Refusal.INVALID_STOP_PRICE}
    assert user.sell("1", stop="97", option=ON_FALL)["state"] == 1


@pytest.mark.parametrize(
    ("option", "terms"),
    [
        (ON_FALL | ON_RISE, {"stop": "90"}),
        (ON_FALL, {}),
        (BACKED, {"at": "99"}),
        (OTHER_UNIT, {"at": "99"}),
        (EXPIRES_UNFILLED, {}),
    ],
)
def test_a_bit_on_the_wrong_kind_of_order_is_refused(user, option, terms):
    with pytest.raises(RpcError, match="option: "):
        user.sell("1", option=option, **terms)


def test_under_version_1_the_new_bits_are_refused_as_an_older_node_would(exchange, user):
    exchange.apply(SetRules(1))

    assert user.sell("1", stop="90", option=ON_FALL) is Refusal.INVALID_VALUE


def test_a_backed_stop_holds_its_funds_and_keeps_its_id(exchange, user):
    stop = user.sell("2", at="200", stop="90", option=BACKED)
    assert user.balance("BTC") == Balance("0", "2")
    assert user.sell("1", stop="80", option=BACKED) is Refusal.BALANCE_NOT_ENOUGH
    later = user.buy("1", at="10")

    set_last(exchange, "90")

    assert pick(now(exchange, stop), "price", "left") == ("200", "2")
    assert exchange.engine.last_order_id == later["id"]
    pending = exchange.call("order.pending", user.id, 0, "BTCUSDT", 0, 0, 9)["records"]
    assert [each["id"] for each in pending] == [later["id"], stop["id"]]


def test_a_backed_stop_gives_its_funds_back_when_it_is_cancelled_or_refused(exchange, maker, user):
    option = BACKED | OTHER_UNIT | FEE_IN_MONEY
    cancelled, refused = (user.buy("1", stop="100", taker_fee="0.01", option=option) for _ in "ab")
    assert user.balance("USDT") == Balance("98", "202")
    exchange.call("order.cancel_stop", user.id, "BTCUSDT", cancelled["id"])
    maker.sell("1", at="400")

    set_last(exchange, "100")

    fired = heard(exchange, StopChanged)[-1]
    assert (fired.stop.id, fired.refusal) == (refused["id"], Refusal.BALANCE_NOT_ENOUGH)
    assert user.balance("USDT") == Balance("300")


def test_a_market_buy_by_stock_needs_what_that_costs_in_the_book(maker, user):
    maker.sell("1", at="100")
    maker.sell("5", at="200")

    assert user.buy("2.0001", option=OTHER_UNIT) is Refusal.BALANCE_NOT_ENOUGH
    assert pick(user.buy("2", option=OTHER_UNIT), "deal_money", "end_reason") == ("300", "filled")


def test_a_market_sell_by_money_never_receives_more_than_its_amount(exchange, maker, user):
    maker.buy("1", at="90")
    maker.buy("5", at="70")

    assert user.sell("160.01", option=OTHER_UNIT) is Refusal.BALANCE_NOT_ENOUGH
    order = user.sell("100", option=OTHER_UNIT)

    assert deals(exchange)[1:] == [("1", "90"), ("0.1428", "70")]
    assert pick(order, "deal_money", "left", "end_reason") == ("99.996", "0.004", "filled")


def test_the_cost_in_the_other_unit_leaves_out_own_orders_that_are_cancelled(maker, user):
    user.sell("1", at="100")
    maker.sell("1", at="301")

    refusal = user.buy("1", option=OTHER_UNIT | SELF_TRADE_CANCELS_MAKER)

    assert refusal is Refusal.BALANCE_NOT_ENOUGH


def test_a_refusal_does_not_depend_on_what_a_snapshot_leaves_out(exchange, user):
    """Whether a user with no money has ever traded here is not in a snapshot."""
    seller = exchange.user(BTC="1")
    seller.cancel(seller.sell("1", at="100"))
    before = seller.create("LONG", 1)

    exchange.engine = reloaded(exchange.engine)

    assert seller.create("LONG", 1) is before


def test_an_order_that_has_ended_says_why(maker, user):
    resting = maker.buy("1.5", at="90")
    orders = [
        user.sell("1"),
        user.sell("1"),
        user.buy("1", at="1", option=IMMEDIATE_OR_CANCEL),
        user.cancel(user.buy("1", at="1")),
    ]

    assert "end_reason" not in resting
    assert [each["end_reason"] for each in orders] == ["filled", "expired", "expired", "cancelled"]


@pytest.mark.parametrize(("kind", "price", "option"), [(MARKET, 0, 0), (LIMIT, 100, FILL_OR_KILL)])
def test_a_face_may_have_an_order_with_nothing_to_take_expire(exchange, user, kind, price, option):
    command = PutPublicOrder(user.id, "BTCUSDT", ASK, kind, 100, price, option | EXPIRES_UNFILLED)

    order = exchange.apply(command)

    assert (order.id, order.end_reason, order.option) == (1, EXPIRED, option)


def test_a_face_may_have_client_ids_that_are_free_again_once_their_order_ends(exchange, user):
    command = PutPublicOrder(user.id, "BTCUSDT", ASK, LIMIT, 100, 100, client_id="a")
    command = command._replace(repeated_id=MUST_BE_FREE)
    first = exchange.apply(command)
    assert exchange.apply(command) is Refusal.CLIENT_ID_TAKEN

    user.public("spots:cancelAll")

    assert exchange.apply(command).id == first.id + 1


def test_an_open_order_keeps_its_client_id_however_old_it_is(exchange, maker, user):
    placed = user.create("SHORT", 1, 200, clientOrderId="old")
    exchange.wait(25 * HOUR)
    maker.create("SHORT", 1, 300, clientOrderId="new")
    exchange.engine = reloaded(exchange.engine)

    assert user.create("SHORT", 1, 200, clientOrderId="old") == placed
    assert user.public("spots:batchCancel", clientOrderIds=["old"]) == {"code": 0}
    assert user.create("SHORT", 1, 201, clientOrderId="old")["status"] == "PENDING"


def test_a_backend_client_id_may_repeat_and_a_cancel_takes_all(exchange, user):
    ids = [user.buy("1", at="9", client_id="same")["id"] for _ in range(2)]
    ids.append(user.sell("1", stop="9", client_id="same")["id"])

    assert exchange.engine.client_ids.newest((user.id, "same")).id == ids[-1]
    assert user.create("LONG", 1, 9, clientOrderId="same") is Refusal.CLIENT_ID_TAKEN
    assert user.public("spots:batchCancel", clientOrderIds=["same"]) == {"code": 0}
    assert (len(exchange.engine.orders), exchange.engine.stops) == (0, {})


@pytest.mark.parametrize(
    "other",
    [
        {"direction": "SHORT", "symbol": "ETH_USDT"},
        {"quantity": 2},
        {"price": 11},
        {"postOnly": True},
        {"stopPrice": 9, "trigger": "FALL"},
    ],
)
def test_a_client_id_with_other_terms_is_refused(user, other):
    terms = {"direction": "LONG", "quantity": 1, "at": 10, "clientOrderId": "a"}
    user.create(**terms)

    assert user.create(**terms | other) is Refusal.CLIENT_ID_TAKEN


def test_a_repeat_gives_its_order_after_an_amend_and_a_stop_after_it_has_fired(exchange, user):
    stop = {"stopPrice": 90, "trigger": "FALL", "clientOrderId": "stop"}
    waiting, order = (
        user.create("SHORT", 1, 200, **stop),
        user.create("LONG", 1, 9, clientOrderId="a"),
    )
    user.public("spots:amend", orderId=order["id"], quantity=2)
    assert user.create("SHORT", 1, 200, **stop) == waiting
    set_last(exchange, "90")
    exchange.engine = reloaded(exchange.engine)

    fired = user.create("SHORT", 1, 200, **stop)

    assert pick(fired, "id", "status", "triggerOn") == (waiting["id"], "PENDING", 90)
    assert user.create("LONG", 1, 9, clientOrderId="a")["quantity"] == 2


def test_the_dead_mans_switch_cancels_everything_unless_it_is_called_again(exchange, maker, user):
    user.buy("1", at="90")
    user.sell("1", at="500", market="ETHUSDT")
    user.sell("1", stop="50", option=BACKED)
    other = maker.buy("1", at="80")
    for _ in range(3):
        assert exchange.call("order.cancel_after", user.id, 10) == "success"
        exchange.wait(9.999999)
    exchange.apply(PassTime())
    assert (len(exchange.engine.orders), next_due(exchange.engine)) == (3, exchange.time + 1)

    exchange.wait(0.000001)
    exchange.apply(PassTime())

    assert (resting_ids(exchange.engine), exchange.engine.stops) == ([other["id"]], {})
    assert exchange.engine.cancel_at == {}


def test_an_overdue_switch_fires_before_a_new_order_can_trade(exchange, maker, user):
    user.buy("1", at="90")
    user.public("spots:cancelAfter", seconds=1)
    exchange.engine = reloaded(exchange.engine)
    exchange.wait(HOUR)

    assert maker.sell("1") is Refusal.EMPTY_BOOK


def test_zero_disarms_the_switch(exchange, maker, user):
    user.buy("1", at="90")
    for seconds in (1, 0):
        exchange.call("order.cancel_after", user.id, seconds)
    exchange.wait(HOUR)

    assert maker.sell("1")["end_reason"] == "filled"
