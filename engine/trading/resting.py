"""Orders entering and leaving the book, with their frozen balance and the indexes kept in step."""

from tapebook.engine.events import FINISHED, OrderChanged
from tapebook.engine.market import Order
from tapebook.engine.state import State


def enqueue(state: State, order: Order, needs: int = 0) -> None:
    """Put the order at the back of its price, and freeze what it needs there, if given."""
    order.trader.market.book(order.side).add(order)
    order.freeze(needs or order.needs())
    state.note(order.id)
    state.note(order.price)
    state.note(order.left)


def dequeue(order: Order) -> None:
    order.release(0)
    order.trader.market.book(order.side).remove(order)


def register(state: State, order: Order) -> None:
    state.orders.add(order)
    order.trader.add(order)
    if order.client_id and order.trader.account == 0:
        state.client_ids.add((order.trader.user, order.client_id), order)


def unregister(state: State, order: Order) -> None:
    state.orders.remove(order)
    order.trader.remove(order)
    if order.client_id and order.trader.account == 0:
        state.client_ids.remove((order.trader.user, order.client_id), order)


def finish(state: State, order: Order, reason: int, is_new: bool = False) -> None:
    if state.rules > 1:  # version 1's snapshots and history have no place for it
        order.end_reason = reason
    state.note(order.id)
    state.note(order.left)
    if state.events is not None:
        state.events.append(OrderChanged(FINISHED, order, is_new))


def withdraw(state: State, order: Order, reason: int) -> None:
    """End a resting order."""
    dequeue(order)
    unregister(state, order)
    finish(state, order, reason)
