"""A user's order or stop on account 0, open or ended, whichever API placed it."""
# Compiled by mypyc.

from tapebook.engine.market import Order, Stop
from tapebook.engine.state import State
from tapebook.engine.version_1 import end_reason_of
from tapebook.gateway.api.backend.shapes import milliseconds
from tapebook.gateway.api.methods import Source
from tapebook.replay.views.signed_orders import Untraded, untraded_stop


class Listed:
    """`ftime` is 0 while it is open. A stop has `stop`, and stands as the order it would place."""

    def __init__(self, order: Order, ftime: int = 0, stop: Untraded | None = None) -> None:
        self.order = order
        self.ftime = ftime
        self.stop = stop

    def updated_at(self) -> int:
        return milliseconds(self.ftime or self.order.mtime)


def listed_live(found: Order | Stop, state: State) -> Listed:
    if isinstance(found, Order):
        return Listed(found)
    return listed_stop(found, found.ftime, found.has_fired, state)


def listed_stop(stop: Stop, ftime: int, has_fired: bool, state: State) -> Listed:
    return _listed(untraded_stop(stop, ftime, has_fired), state)


def _listed(untraded: Untraded, state: State) -> Listed:
    request, price = untraded.request, untraded.stop_price
    market = state.markets[request.market]
    order = Stop(untraded.id, market, request, price or 1, 0, untraded.ctime).as_order()
    if untraded.standing:
        return Listed(order, untraded.ftime, untraded)
    order.stop_price, order.stop_type = price, untraded.stop_type
    if not untraded.end_reason:  # version 1's, whose amount is always stock
        order.by_money, order.amount, order.left = False, request.amount, request.amount
    order.end_reason = untraded.end_reason or end_reason_of(order)
    return Listed(order, untraded.ftime)


def _find_open(state: State, user: int, order_id: int) -> Listed | None:
    found = state.orders.get(order_id) or state.stops.get(order_id)
    return None if found is None else _if_owned(listed_live(found, state), user)


def _if_owned(entry: Listed, user: int) -> Listed | None:
    account = entry.order.trader.account if entry.stop is None else entry.stop.request.account
    return entry if (entry.order.trader.user, account) == (user, 0) else None


def find_order(source: Source, user: int, order_id: int, follows: bool = True) -> Listed | None:
    """With `follows`, a stop that has become an order with another id gives that order."""
    state, views = source.state, source.views
    if (past := views.orders.find(state, order_id)) is not None:
        return _if_owned(Listed(past.order, past.ftime), user)
    if (untraded := views.signed_orders.find(order_id)) is None:
        return _find_open(state, user, order_id)
    if untraded.order_id and follows:
        return find_order(source, user, untraded.order_id)
    return _if_owned(_listed(untraded, state), user)
