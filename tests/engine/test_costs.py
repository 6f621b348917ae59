"""What an operation costs, counted in the lines of Python that it runs, never in time."""

import sys

import pytest

from tapebook.engine import commands as c
from tapebook.engine.engine import COMPILED
from tapebook.engine.invariants import violations
from tapebook.engine.terms import ASK, BID, LIMIT, MARKET
from tests.engine.contracts.desk import Desk
from tests.engine.vocabulary import set_last

counts_lines = pytest.mark.skipif(COMPILED, reason="compiled code runs no lines to count")
LOTS = 10


def lines_run(action):
    count, earlier = 0, sys.gettrace()

    def trace(frame, event, argument):
        nonlocal count
        count += event == "line"
        return trace

    sys.settrace(trace)
    try:
        action()
    finally:
        sys.settrace(earlier)
    return count


def new_desk():
    desk = Desk()
    desk.checks_invariants = False
    set_last(desk, "1000")
    return desk


def crowded(others):
    """User 1 has two each of orders, stops and positions, among `others` users with as many."""
    desk = new_desk()
    for number in range(1 + others):
        user = desk.user(BTC="9", USDT="999")
        for _ in range(2):
            user.sell("1", at=str(2000 + number % 50))
            user.sell("1", stop=str(500 + number % 50))
            desk.open(user, leverage=2 if number else 100)
    return desk


def call(*params):
    return lambda desk: desk.call(*params)


BY_USER = {
    "order.pending": call("order.pending", 1, -1, None, 0, 0, 100),
    "order.pending_stop": call("order.pending_stop", 1, -1, None, 0, 0, 100),
    "order.pending_detail": call("order.pending_detail", "BTCUSDT", 1),
    "asset.query": call("asset.query", 1, 0),
    "asset.query_all": call("asset.query_all", 1),
    "asset.query_lock": call("asset.query_lock", 1, 0),
    "order.cancel_all": call("order.cancel_all", 1, -1, "BTCUSDT"),
    "order.cancel_stop_all": call("order.cancel_stop_all", 1, -1, "BTCUSDT"),
    "a tick that reaches nothing": lambda desk: desk.tick("100.1"),
    "a tick that closes the user's positions": lambda desk: desk.tick("99"),
}


@counts_lines
def test_a_users_calls_and_a_tick_cost_the_same_on_a_large_exchange():
    small, large = crowded(60), crowded(600)

    for name, action in BY_USER.items():
        few, many = (lines_run(lambda: action(desk)) for desk in (small, large))  # noqa: B023
        assert 0 < many <= few * 1.3, name  # sorted containers take a few more steps

    for index in (large.engine.orders, large.engine.stops, large.engine.positions):
        assert len(index) == 2 * 600


def sweep(count):
    """The exchange, and one order that takes `count` resting ones."""
    desk = new_desk()
    user = desk.user(BTC="999", USDT="999999").id
    for price in range(1, count + 1):
        desk.apply(c.PutOrder(user, 0, "BTCUSDT", ASK, LIMIT, LOTS, price))
    return desk, c.PutOrder(user, 0, "BTCUSDT", BID, LIMIT, LOTS * count, count)


def chain(count):
    """The exchange, and one order that starts a chain of stops, `count` deals long in all."""
    desk = new_desk()
    user = desk.user(BTC="999", USDT="999999").id
    sell = c.PutOrder(user, 0, "BTCUSDT", ASK, MARKET, LOTS, 0)
    for price in range(1, count + 1):
        desk.apply(c.PutOrder(user, 0, "BTCUSDT", BID, LIMIT, LOTS, price))
        desk.apply(c.PutStop(price, sell))
    return desk, sell


@pytest.mark.parametrize("prepare", [sweep, chain])
def test_one_command_can_make_twenty_thousand_deals(prepare):
    desk, order = prepare(20_000)

    desk.apply(order)

    assert desk.engine.last_deal_id == 1 + 20_000
    assert (desk.engine.orders, desk.engine.stops, violations(desk.engine)) == ({}, {}, [])


@counts_lines
@pytest.mark.parametrize("prepare", [sweep, chain])
def test_each_further_deal_of_a_command_costs_the_same(prepare):
    def lines_per_deal(count):
        desk, order = prepare(count)
        return lines_run(lambda: desk.apply(order)) / count

    assert lines_per_deal(1_500) < 1.2 * lines_per_deal(150)
