"""What only version 1 of the trading rules did. Old journals replay through it: leave it alone."""

from tapebook.engine.commands import PutOrder, PutPublicOrder, PutSignedOrder
from tapebook.engine.market import Market, Order, Stop
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.terms import (
    ASK,
    BID,
    CANCELLED,
    EXPIRED,
    FILLED,
    MARKET,
    NEVER_RESTS,
    OTHER_UNIT,
    PREVENTS_SELF_TRADE,
)
from tapebook.engine.trading.placing import check_parameters, draft, place


def put_signed_order(state: State, command: PutSignedOrder) -> Order | Stop | Refusal:
    """Its amount is always stock. A client id gives its first order for a day, on any terms."""
    request = command.command
    market, name = state.markets.get(request.market), (request.user, request.client_id)
    if market is None:
        return Refusal.UNKNOWN_MARKET
    if request.option & PREVENTS_SELF_TRADE:
        return Refusal.INVALID_VALUE
    first = state.client_ids.first(name, state.time)
    if first is not None:
        return first
    outcome = _place(state, market, request)
    if isinstance(outcome, Order) and request.client_id:
        state.client_ids.remember(name, outcome, 0)
    return outcome


def _place(state: State, market: Market, request: PutOrder) -> Order | Refusal:
    refusal = check_parameters(state, market, request, False)
    order = draft(state, market, request, True) if refusal is None else refusal
    if not isinstance(order, Order):
        return order
    if order.type == MARKET and order.side == BID and market.asks.best is None:
        return Refusal.EMPTY_BOOK  # even with no money
    order.is_public, order.by_money = True, False
    order.amount = order.left = request.amount
    return place(state, order, request.option)


def has_terms_of(order: Order, command: PutPublicOrder) -> bool:
    """For an order that has not kept what was asked for."""
    # The extra digits of a sell's price were cut, and are now rounded up.
    is_cut = order.side == ASK and command.price == order.price + 1
    price = order.price if is_cut else command.price
    terms = (order.trader.market.name, order.side, order.type, order.amount, order.price)
    asked = (command.market, command.side, command.type, command.amount, price)
    return terms == asked and order.option == command.option & ~OTHER_UNIT


def end_reason_of(order: Order) -> int:
    """Of an order that ended with none recorded. It is 0 where its own bits may have ended it."""
    is_spent = order.by_money and order.left * order.deal_stock < order.deal_money
    if is_spent or not order.left:
        return FILLED
    if order.option & PREVENTS_SELF_TRADE:
        return 0
    return EXPIRED if order.type == MARKET or order.option & NEVER_RESTS else CANCELLED
