"""Orders from the public, on account 0. The engine adds what the market's settings say."""

from typing import Any, Final

from tapebook.engine.amending import amend, check_amend
from tapebook.engine.cancelling import cancel_each
from tapebook.engine.commands import (
    AmendPublicOrder,
    CancelAllPublicOrders,
    CancelPublicOrders,
    PutOrder,
    PutPublicOrder,
    PutStop,
)
from tapebook.engine.market import Market, Order, Stop
from tapebook.engine.placing import check_request, draft, place
from tapebook.engine.queries import open_entries_of
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.stops import put_stop
from tapebook.engine.terms import (
    BACKED,
    GIVES_FIRST,
    MARKETS_MODE,
    NO_DISCOUNT,
    PREVENTS_SELF_TRADE,
)
from tapebook.engine.users import public_rates
from tapebook.engine.version_1 import has_terms_of

_make_tuple: Final[Any] = tuple.__new__  # a named tuple's own constructor is interpreted


def put_public_order(state: State, command: PutPublicOrder) -> Order | Stop | Refusal:
    market, name = state.markets.get(command.market), (command.user, command.client_id)
    if market is None:
        return Refusal.UNKNOWN_MARKET
    if not command.client_id:
        return _put(state, market, command, None)
    gives_first, ids = command.repeated_id == GIVES_FIRST, state.client_ids
    first = ids.first(name, state.time) if gives_first else None
    if first is None and (others := ids.all_open(name)):
        first = others[-1]
    if first is not None:
        return first if gives_first and _is_repeat(command, first) else Refusal.CLIENT_ID_TAKEN
    outcome = _put(state, market, command, command if gives_first else None)
    if gives_first and not isinstance(outcome, Refusal):
        ids.remember(name, outcome, state.options.client_ids_max)
    return outcome


def _put(
    state: State, market: Market, command: PutPublicOrder, asked: PutPublicOrder | None
) -> Order | Stop | Refusal:
    mode = market.self_trade if command.self_trade == MARKETS_MODE else command.self_trade
    if mode & ~PREVENTS_SELF_TRADE or command.option & PREVENTS_SELF_TRADE:
        return Refusal.INVALID_VALUE
    if market.self_trade and not mode:
        return Refusal.SELF_TRADE_FORBIDDEN
    option = command.option | mode | (BACKED if command.stop_price else 0)
    taker_fee, maker_fee = public_rates(state, market, command.user)
    request: PutOrder = _make_tuple(PutOrder, (
        command.user, 0, command.market, command.side, command.type, command.amount, command.price,
        taker_fee, maker_fee, command.source, "", NO_DISCOUNT, option,
        command.client_id,
    ))  # fmt: skip
    if command.stop_price:
        stop = put_stop(state, PutStop(command.stop_price, request))
        if isinstance(stop, Stop):
            stop.asked = command
        return stop
    refusal = check_request(state, market, request, False)
    order = draft(state, market, request, True) if refusal is None else refusal
    if not isinstance(order, Order):
        return order
    order.is_public, order.asked = True, asked
    return place(state, order, option)


def _is_repeat(command: PutPublicOrder, first: Order | Stop) -> bool:
    if first.asked is not None:
        return first.asked._replace(source=command.source) == command
    return isinstance(first, Order) and first.is_public and has_terms_of(first, command)


def amend_public_order(state: State, command: AmendPublicOrder) -> Order | Refusal:
    market, order = state.markets.get(command.market), _find(state, command.user, command.order_id)
    if market is None:
        return Refusal.UNKNOWN_MARKET
    if command.amount < 0 or command.price < 0:
        return Refusal.INVALID_VALUE
    refusal = check_amend(market, command.amount, command.price)
    if refusal is not None:
        return refusal
    if not isinstance(order, Order) or order.trader.market is not market:
        return Refusal.ORDER_NOT_FOUND
    amount, price = command.amount or order.amount, command.price or order.price
    return amend(state, order, amount, price, market.self_trade)


def cancel_public_orders(state: State, command: CancelPublicOrders) -> list[Order | Stop | Refusal]:
    """A client id may name several. All are cancelled, and the newest is its outcome."""
    found = [_find(state, command.user, each) for each in command.order_ids]
    named = {each.id: each for each in found if each is not None}
    for client_id in command.client_ids:
        entries = state.client_ids.all_open((command.user, client_id))
        named.update({each.id: each for each in entries})
        found.append(entries[-1] if entries else None)
    _cancel(state, list(named.values()))
    return [Refusal.ORDER_NOT_FOUND if each is None else each for each in found]


def cancel_all_public_orders(
    state: State, command: CancelAllPublicOrders
) -> list[Order | Stop | Refusal] | Refusal:
    market = state.markets.get(command.market)
    if command.market and market is None:
        return Refusal.UNKNOWN_MARKET
    return [*_cancel(state, open_entries_of(state, command.user, 0, market))]


def _find(state: State, user: int, order_id: int) -> Order | Stop | None:
    order, stop = state.orders.get(order_id), state.stops.get(order_id)
    if order is not None and order.trader.user == user and order.trader.account == 0:
        return order
    is_own = stop is not None and stop.request.user == user and stop.request.account == 0
    return stop if is_own else None


def _cancel(state: State, entries: list[Order | Stop]) -> list[Order | Stop]:
    for entry in entries:
        if isinstance(entry, Order):
            entry.is_public = True
    return cancel_each(state, entries)
