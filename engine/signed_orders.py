"""Orders from the signed API, where a `client_id` names one order of its user for 24 hours."""

from typing import Final

from tapebook.engine.commands import PutSignedOrder
from tapebook.engine.market import Order
from tapebook.engine.placing import check_parameters, place
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.terms import MICROSECONDS, PREVENTS_SELF_TRADE

CLIENT_ID_SECONDS: Final = 86_400


def put_signed_order(state: State, command: PutSignedOrder) -> Order | Refusal:
    request = command.command
    market = state.markets.get(request.market)
    if market is None:
        return Refusal.UNKNOWN_MARKET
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
