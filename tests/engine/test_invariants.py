"""The audit trusts these checks, so each is shown to fail on a state that is broken its way."""

from types import SimpleNamespace

import pytest

from tapebook.engine.contracts.records import SETTLED
from tapebook.engine.invariants import violations
from tapebook.engine.terms import OPEN
from tests.engine.contracts.desk import Desk
from tests.engine.vocabulary import set_last


@pytest.fixture
def parts():
    """A sound state, with a crossed book in a call, a stop on each side and a position."""
    desk = Desk()
    user = desk.user(BTC="9", USDT="999")
    set_last(desk, "100")
    desk.call("call.start", "BTCUSDT")
    for price in ("101", "101", "102"):
        user.sell("1", at=price)
    user.buy("1", at="103")
    user.sell("1", stop="90")
    user.sell("1", stop="110")
    position, state = desk.open(user), desk.engine
    market, order = state.markets["BTCUSDT"], state.orders[1]
    assert violations(state) == []
    return SimpleNamespace(
        state=state, market=market, asks=market.asks, level=order.level, order=order,
        second=state.orders[2], balance=order.trader.stock, asset=market.stock, position=position,
        contract=position.contract,
    )  # fmt: skip


@pytest.mark.parametrize(
    ("part", "field", "value", "complaint"),
    [
        ("balance", "available", 6 * 10**16 + 1, "BTC: the books are off by 0.0000000000000001"),
        ("asset", "house", -(10**16), "BTC: the books are off by -1"),
        ("asset", "withdrawn", 10**16, "BTC: the books are off by 1"),
        ("balance", "available", -1, "BTC of user 1, account 0: a part is negative"),
        ("balance", "frozen", -1, "BTC of user 1, account 0: a part is negative"),
        ("balance", "locked", -1, "BTC of user 1, account 0: a part is negative"),
        (
            "balance",
            "frozen",
            3 * 10**16 + 1,
            "BTC of user 1, account 0: frozen is not what is needed",
        ),
        ("position", "margin", 1, "USDT of user 1, account 0: frozen is not what is needed"),
        ("balance", "account", 1, "BTC of user 1, account 1: not in the ledger"),
        ("market", "phase", OPEN, "BTCUSDT: the book is crossed"),
        ("level", "price", 20_000, "BTCUSDT asks: the levels are out of order"),
        ("asks", "best", None, "BTCUSDT asks: the best level is wrong"),
        ("asks", "count", 9, "BTCUSDT asks: the count is wrong"),
        ("level", "shown", 1, "BTCUSDT asks: the level at 10100 ticks disagrees with its orders"),
        ("level", "last", None, "BTCUSDT asks: the level at 10100 ticks disagrees with its orders"),
        ("order", "price", 1, "order 1: in the wrong place"),
        ("order", "side", 2, "order 1: in the wrong place"),
        ("second", "ahead", None, "order 2: in the wrong place"),
        ("order", "deal_stock", 1, "order 1: left and filled do not make its amount"),
        ("state", "last_order_id", 3, "order 4: its id will be given again"),
        ("market", "stop_count", 1, "BTCUSDT: the count of stops is wrong"),
        ("market", "last", 9_000, "stop 5: reached but not fired"),
        ("market", "last", 11_000, "stop 6: reached but not fired"),
        ("position", "status", SETTLED, "ended, or with a negative margin"),
        ("position", "margin", -1, "ended, or with a negative margin"),
        ("position", "target_profit", 1, "missing from an index"),
        ("contract", "house_exposure", 0, "btcusdt: the house's exposure is wrong"),
    ],
)
def test_a_wrong_value_is_found(parts, part, field, value, complaint):
    setattr(getattr(parts, part), field, value)

    assert any(each.endswith(complaint) for each in violations(parts.state))


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (lambda p: p.state.orders.remove(p.order), "order 1: missing from an index"),
        (lambda p: p.order.trader.remove(p.order), "order 1: missing from an index"),
        (lambda p: p.asks.remove(p.order), "an index holds an order that no book does"),
        (lambda p: p.state.stops.pop(5), "stop 5: missing from an index"),
        (lambda p: p.state.stops_by_user.clear(), "stop 5: missing from an index"),
        (lambda p: p.state.stops.update({9: p.state.stops[5]}), "a stop that no market does"),
        (lambda p: p.state.reached_stops.append(p.state.stops[5]), "were left unfired"),
        (lambda p: p.state.positions_by_user.clear(), "missing from an index"),
        (lambda p: p.contract.on_rise.update({(1, 1): p.position}), "a trigger has no position"),
        (lambda p: p.state.positions.clear(), "an index holds a position that has ended"),
    ],
)
def test_an_index_that_disagrees_is_found(parts, damage, complaint):
    damage(parts)

    assert any(each.endswith(complaint) for each in violations(parts.state))
