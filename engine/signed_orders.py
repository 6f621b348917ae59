"""Orders from the public APIs, where a `client_id` names one order of its user for 24 hours."""

from typing import Final

from tapebook.engine.commands import CancelPublicOrders, PutOrder, PutPublicOrder, PutSignedOrder
from tapebook.engine.market import Market, Order, Stop
from tapebook.engine.placing import check_parameters, place
from tapebook.engine.refusals import Refusal
from tapebook.engine.resting import withdraw
from tapebook.engine.state import State
from tapebook.engine.stops import withdraw_stop
from tapebook.engine.terms import MICROSECONDS, NO_DISCOUNT, PREVENTS_SELF_TRADE

CLIENT_ID_SECONDS: Final = 86_400


def put_public_order(state: State, command: PutPublicOrder) -> Order | Refusal:
    market = state.markets.get(command.market)
    if market is None:
        return Refusal.UNKNOWN_MARKET
    request = PutOrder(
        command.user, 0, command.market, command.side, command.type, command.amount, command.price,
        market.taker_fee, market.maker_fee, command.source, "", NO_DISCOUNT, command.option,
        command.client_id,
    )  # fmt: skip
    return _put_once(state, market, request)


def put_signed_order(state: State, command: PutSignedOrder) -> Order | Refusal:
    market = state.markets.get(command.command.market)
    return Refusal.UNKNOWN_MARKET if market is None else _put_once(state, market, command.command)


def cancel_public_orders(state: State, command: CancelPublicOrders) -> list[Order | Stop | Refusal]:
    order_ids = list(command.order_ids)
    for client_id in command.client_ids:
        order = state.client_orders.get((command.user, client_id))
        order_ids.append(0 if order is None else order.id)
    # An order that is named twice is cancelled once, and both names get it.
    outcomes = {each: _cancel(state, command.user, each) for each in dict.fromkeys(order_ids)}
    return [outcomes[each] for each in order_ids]


def _cancel(state: State, user: int, order_id: int) -> Order | Stop | Refusal:
    order, stop = state.orders.get(order_id), state.stops.get(order_id)
    if order is not None and order.trader.user == user and order.trader.account == 0:
        withdraw(state, order)
        return order
    if stop is not None and stop.request.user == user and stop.request.account == 0:
        withdraw_stop(state, stop)
        return stop
    return Refusal.ORDER_NOT_FOUND


def _put_once(state: State, market: Market, request: PutOrder) -> Order | Refusal:
    if request.option & PREVENTS_SELF_TRADE:
        return Refusal.INVALID_VALUE
    key = (request.user, request.client_id)
    first = state.client_orders.get(key)
    if first is not None and not _has_expired(state, first):
        return first
    refusal = check_parameters(state, market, request)
    outcome = place(state, market, request, 0, True) if refusal is None else refusal
    if isinstance(outcome, Order) and request.client_id:
        known = state.client_orders
        while known and _has_expired(state, known[next(iter(known))]):
            known.popitem(last=False)
        known[key] = outcome
    return outcome


def _has_expired(state: State, order: Order) -> bool:
    return state.time - order.ctime >= CLIENT_ID_SECONDS * MICROSECONDS
