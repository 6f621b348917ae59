"""Other order books from PyPI, where they are installed. Neither keeps balances or takes fees.

Their arguments are made before the clock starts, as our commands are. Each gives its seconds.
"""

import importlib
import time
from collections.abc import Callable
from decimal import Decimal
from importlib.util import find_spec
from math import gcd
from typing import Any

from tapebook.engine.terms import BID
from tapebook.tools.bench.flows import MONEY_PREC, Step


def _unit(flow: list[Step]) -> int:
    """They count in small integers, so amounts are given in the flow's largest common unit."""
    return gcd(*(step.amount for step in flow))


def _cython_orderbook(flow: list[Step]) -> float:
    library = importlib.import_module("cython_orderbook")
    unit, make, book = _unit(flow), library.Order, library.OrderBook()
    sides = (library.OrderSide.ASK, library.OrderSide.BID)
    rows = [
        (action, number, sides[side == BID], Decimal(price).scaleb(-MONEY_PREC), amount // unit)
        for action, number, side, price, amount in flow
    ]
    orders: dict[int, Any] = {}
    started = time.perf_counter()
    for action, number, side, price, amount in rows:
        if action == "cancel":
            book.cancel_order(orders[number].order_id)
        elif action == "reduce":  # it has no amend, so this is the cheapest stand-in
            order = orders[number]
            order.remaining_quantity = max(order.remaining_quantity - amount, 1)
        else:
            order = orders[number] = make(side, amount, price)
            book.add_limit_order(order)
            if action == "ioc" and order.remaining_quantity:
                book.cancel_order(order.order_id)
    return time.perf_counter() - started


def _liquibook(flow: list[Step]) -> float:
    library = importlib.import_module("liquibook")
    unit, make, book = _unit(flow), library.SimpleOrder, library.DepthOrderBook()
    conditions = {"limit": library.oc_no_conditions, "ioc": library.oc_immediate_or_cancel}
    rows = [
        (action, number, side == BID, price, amount // unit, conditions.get(action))
        for action, number, side, price, amount in flow
    ]
    orders: dict[int, Any] = {}
    started = time.perf_counter()
    for action, number, is_buy, price, amount, condition in rows:
        if action == "cancel":
            book.cancel(orders[number])
        elif action == "reduce":
            book.replace(orders[number], -amount)
        else:
            order = orders[number] = make(is_buy, price, amount, 0, condition)
            book.add(order, condition)
    return time.perf_counter() - started


def installed_rivals() -> dict[str, Callable[[list[Step]], float]]:
    rivals = {"cython_orderbook": _cython_orderbook, "liquibook": _liquibook}
    return {name: run for name, run in rivals.items() if find_spec(name)}
