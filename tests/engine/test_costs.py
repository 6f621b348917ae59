"""What an operation costs, counted in the lines of Python that it runs, never in time."""

import sys
from random import Random

import pytest

from tapebook.engine import commands as c
from tapebook.engine.engine import COMPILED
from tapebook.engine.invariants import violations
from tapebook.engine.terms import ASK, BID, LIMIT, MARKET
from tapebook.engine.trading.lookahead import budget_for
from tapebook.engine.trading.placing import draft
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
    assert (len(desk.engine.orders), desk.engine.stops, violations(desk.engine)) == (0, {}, [])


@counts_lines
@pytest.mark.parametrize("prepare", [sweep, chain])
def test_each_further_deal_of_a_command_costs_the_same(prepare):
    def lines_per_deal(count):
        desk, order = prepare(count)
        return lines_run(lambda: desk.apply(order)) / count

    assert lines_per_deal(1_500) < 1.2 * lines_per_deal(150)


def deep_book(levels, orders_a_level, option=0):
    desk = new_desk()
    user = desk.user(BTC="999").id
    for price in range(200_000, 200_000 + levels):
        for _ in range(orders_a_level):
            desk.apply(c.PutOrder(user, 0, "BTCUSDT", ASK, LIMIT, LOTS, price, option=option))
    return desk


@counts_lines
@pytest.mark.parametrize(("levels", "orders_a_level"), [(10_000, 1), (1, 10_000)])
@pytest.mark.parametrize(
    ("kind", "price", "option"),
    [(LIMIT, 300_000, 0x10), (LIMIT, 300_000, 0x310), (MARKET, 0, 0x10), (MARKET, 0, 0x2010)],
)
def test_stops_that_are_refused_do_not_each_walk_the_book(
    levels, orders_a_level, kind, price, option
):
    desk = deep_book(levels, orders_a_level)
    user = desk.user(USDT="1e12").id
    for _ in range(100):
        order = c.PutOrder(user, 0, "BTCUSDT", BID, kind, 10**9, price, option=option)
        desk.apply(c.PutStop(150_000, order))
    walk = lines_run(lambda: list(desk.engine.markets["BTCUSDT"].asks.orders()))

    firing = lines_run(lambda: set_last(desk, "1500"))

    assert (desk.engine.stops, len(desk.engine.orders)) == ({}, 10_000)
    assert firing < 10 * walk


@counts_lines
def test_hidden_levels_do_not_slow_the_depth():
    desk = deep_book(10_000, 1, option=0x20)
    desk.user(BTC="1").sell("1", at="9000")
    assert desk.depth()["asks"] == [["9000", "1"]]

    assert lines_run(desk.depth) < 1_000


@pytest.mark.parametrize("option", [0x2000, 0x2100, 0x2200, 0x2010])
def test_looking_ahead_over_many_runs_finds_just_what_matching_takes(option):
    desk, choose = new_desk(), Random(option)
    maker, taker = desk.user(BTC="999"), desk.user(BTC="1", USDT="1e9")
    for price in choose.sample(range(200_000, 202_000), 1_500):
        desk.apply(c.PutOrder(maker.id, 0, "BTCUSDT", ASK, LIMIT, choose.randint(10, 99), price))
    taker.sell("0.01", at="2015")
    market = desk.engine.markets["BTCUSDT"]
    while market.asks.count > 600 and desk.engine.last_order_id < 1_510:
        request = c.PutOrder(
            taker.id, 0, "BTCUSDT", BID, MARKET, choose.randint(10, 30_000), 0, option=option
        )
        expected = budget_for(draft(desk.engine, market, request, True), 0)

        assert desk.apply(request).deal_money == expected
    assert desk.engine.last_deal_id > 600 and violations(desk.engine) == []
