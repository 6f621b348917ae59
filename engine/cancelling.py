"""Cancelling resting orders: one, several, or all of a user's."""

from tapebook.engine.commands import CancelAllOrders, CancelOrders
from tapebook.engine.market import Order
from tapebook.engine.queries import orders_of
from tapebook.engine.refusals import Refusal
from tapebook.engine.resting import withdraw
from tapebook.engine.state import State


def find_own_order(state: State, user: int, market: str, order_id: int) -> Order | Refusal:
    order = state.orders.get(order_id)
    if order is None or order.trader.market.name != market:
        return Refusal.ORDER_NOT_FOUND if market in state.markets else Refusal.UNKNOWN_MARKET
    return order if order.trader.user == user else Refusal.USER_NOT_MATCH


def cancel_order(state: State, user: int, market: str, order_id: int) -> Order | Refusal:
    order = find_own_order(state, user, market, order_id)
    if isinstance(order, Order):
        withdraw(state, order)
    return order


def cancel_orders(state: State, command: CancelOrders) -> list[Order | Refusal] | Refusal:
    if command.market not in state.markets:
        return Refusal.UNKNOWN_MARKET
    return [cancel_order(state, command.user, command.market, each) for each in command.order_ids]


def cancel_all_orders(state: State, command: CancelAllOrders) -> Refusal | None:
    market = state.markets.get(command.market)
    if market is None:
        return Refusal.UNKNOWN_MARKET
    for order in reversed(orders_of(state, command.user, command.account, market, command.side)):
        withdraw(state, order)
    return None
