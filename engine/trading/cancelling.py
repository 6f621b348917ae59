"""Cancelling resting orders: one, several, or all of a user's or a market's."""

from tapebook.engine.commands import CancelAllOrders, CancelOrders
from tapebook.engine.market import Market, Order, Stop
from tapebook.engine.queries import orders_of
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.terms import CANCELLED
from tapebook.engine.trading.client_ids import id_of
from tapebook.engine.trading.resting import withdraw
from tapebook.engine.trading.stops import withdraw_stop


def find_own_order(state: State, user: int, market: str, order_id: int) -> Order | Refusal:
    order = state.orders.get(order_id)
    if order is None or order.trader.market.name != market:
        return Refusal.ORDER_NOT_FOUND if market in state.markets else Refusal.UNKNOWN_MARKET
    return order if order.trader.user == user else Refusal.USER_NOT_MATCH


def cancel_order(state: State, user: int, market: str, order_id: int) -> Order | Refusal:
    order = find_own_order(state, user, market, order_id)
    if isinstance(order, Order):
        withdraw(state, order, CANCELLED)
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
        withdraw(state, order, CANCELLED)
    return None


def cancel_each(state: State, entries: list[Order | Stop]) -> list[Order | Stop]:
    """Lowest id first, whatever order they are given in."""
    entries.sort(key=id_of)
    for entry in entries:
        if isinstance(entry, Order):
            withdraw(state, entry, CANCELLED)
        else:
            withdraw_stop(state, entry)
    return entries


def clear_market(state: State, market: Market) -> None:
    stops = [*market.stops_above.values(), *market.stops_below.values()]
    cancel_each(state, [*market.asks.orders(), *market.bids.orders(), *stops])
