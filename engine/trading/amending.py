"""Changing a resting order's amount or price in one step."""

from tapebook.engine.commands import AmendOrder
from tapebook.engine.events import UPDATED, OrderAmended, OrderChanged
from tapebook.engine.market import Market, Order
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.terms import HALTED, NO_MINIMUM, OPEN, POST_ONLY, PREVENTS_SELF_TRADE, RETIRED
from tapebook.engine.trading.band import is_beyond
from tapebook.engine.trading.book import shrink
from tapebook.engine.trading.cancelling import find_own_order
from tapebook.engine.trading.matching import match
from tapebook.engine.trading.resting import dequeue, enqueue, finish, register, unregister
from tapebook.engine.trading.safeguards import check_grid, is_worth_too_little


def amend_order(state: State, command: AmendOrder) -> Order | Refusal:
    market = state.markets.get(command.market)
    if market is None:
        return Refusal.UNKNOWN_MARKET
    if command.amount <= 0 or command.price <= 0:
        return Refusal.INVALID_VALUE
    refusal = check_amend(market, command.amount, command.price)
    if refusal is not None:
        return refusal
    order = find_own_order(state, command.user, command.market, command.order_id)
    if not isinstance(order, Order):
        return order
    return amend(state, order, command.amount, command.price, 0, order.client_id)


def check_amend(market: Market, amount: int, price: int) -> Refusal | None:
    refusal = check_grid(market, price, amount)
    if refusal is None and market.phase in (HALTED, RETIRED):
        return Refusal.MARKET_NOT_OPEN
    return refusal


def loses_place(order: Order, amount: int, price: int) -> bool:
    return price != order.price or amount > order.amount


def amend(
    state: State, order: Order, amount: int, price: int, self_trade: int, client_id: str
) -> Order | Refusal:
    """If it loses its place, an order that allows self-trades takes the mode `self_trade`."""
    market = order.trader.market
    is_small = amount < market.min_lots or is_worth_too_little(market, amount, False, price)
    if amount <= order.deal_stock or (is_small and not order.option & NO_MINIMUM):
        return Refusal.AMOUNT_TOO_SMALL
    moves = loses_place(order, amount, price)
    refusal = _check_move(market, order, amount, price) if moves else None
    if refusal is not None:
        return refusal

    if state.events is not None:
        state.events.append(OrderAmended(order, amount, price, client_id))
    if client_id != order.client_id:
        unregister(state, order)
        order.client_id = client_id
        register(state, order)
    if moves:
        if not order.option & PREVENTS_SELF_TRADE:
            order.option |= self_trade
        _move(state, order, amount, price)
    else:
        _reduce(state, order, amount)
    if state.events is not None and order.level is not None:
        state.events.append(OrderChanged(UPDATED, order))
    return order


def _reduce(state: State, order: Order, amount: int) -> None:
    shrink(order, order.amount - amount)
    order.amount = amount
    order.mtime = state.time
    order.release(order.needs())
    state.note(order.id)
    state.note(order.left)


def _check_move(market: Market, order: Order, amount: int, price: int) -> Refusal | None:
    if is_beyond(market, order.side, price):
        return Refusal.OUT_OF_BAND
    moved = order.copy()
    moved.left = amount - order.deal_stock
    moved.price = price
    if order.paying().available + order.frozen < moved.needs():
        return Refusal.BALANCE_NOT_ENOUGH
    if order.option & POST_ONLY and market.opposite(order.side).is_reached_by(price):
        return Refusal.WOULD_CROSS
    return None


def _move(state: State, order: Order, amount: int, price: int) -> None:
    dequeue(order)
    order.amount = amount
    order.left = amount - order.deal_stock
    order.price = price
    order.mtime = state.time
    reason = match(state, order, price) if order.trader.market.phase == OPEN else 0
    if reason:
        unregister(state, order)
        finish(state, order, reason)
    else:
        enqueue(state, order)
