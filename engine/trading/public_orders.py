"""Orders from the public, on account 0. The engine adds what the market's settings say."""

from typing import Any, Final

from tapebook.engine.accounts.users import public_rates
from tapebook.engine.commands import (
    AmendPublicOrder,
    CancelAllPublicOrders,
    CancelNamedOrder,
    CancelPublicOrders,
    PutOrder,
    PutPublicOrder,
    PutStop,
    ReplacePublicOrder,
)
from tapebook.engine.market import Market, Order, Stop
from tapebook.engine.queries import open_entries_of
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.terms import (
    ANY_FILLS,
    BACKED,
    GIVES_FIRST,
    MARKETS_MODE,
    NO_DISCOUNT,
    NO_MINIMUM,
    ONLY_PARTLY_FILLED,
    ONLY_UNFILLED,
    PREVENTS_SELF_TRADE,
    is_by_money,
)
from tapebook.engine.trading.amending import amend, check_amend, loses_place
from tapebook.engine.trading.cancelling import cancel_each
from tapebook.engine.trading.placing import check_request, draft, place
from tapebook.engine.trading.safeguards import check_grid, is_too_small, is_worth_too_little
from tapebook.engine.trading.stops import put_stop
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
    market, user = state.markets.get(command.market), command.user
    if market is None:
        return Refusal.UNKNOWN_MARKET
    if command.amount < 0 or command.price < 0:
        return Refusal.INVALID_VALUE
    refusal = check_amend(market, command.amount, command.price)
    if refusal is not None:
        return refusal
    order = find_named(state, user, market, command.order_id, command.client_id)
    if not isinstance(order, Order):
        return Refusal.ORDER_NOT_FOUND
    amount, price = command.amount or order.amount, command.price or order.price
    if command.must_shrink and amount >= order.amount:
        return Refusal.NOT_SMALLER
    # What it keeps may be off a newer grid, and may stay so only while it keeps its place too.
    refusal = check_grid(market, price, amount) if loses_place(order, amount, price) else None
    if refusal is not None:
        return refusal
    ids, client_id = state.client_ids, command.new_client_id or order.client_id
    # An id whose repeat gives its order again must go on naming that order.
    is_bound = ids.recent.get((user, order.client_id)) is order
    if client_id != order.client_id and (is_bound or ids.all_open((user, client_id))):
        return Refusal.CLIENT_ID_TAKEN
    return amend(state, order, amount, price, market.self_trade, client_id)


def cancel_named_order(state: State, command: CancelNamedOrder) -> Order | Stop | Refusal:
    market = state.markets.get(command.market)
    if market is None:
        return Refusal.UNKNOWN_MARKET
    entry = find_named(state, command.user, market, command.order_id, command.client_id)
    if entry is None:
        return Refusal.ORDER_NOT_FOUND
    has_filled = isinstance(entry, Order) and entry.deal_stock > 0
    if command.fills not in (ANY_FILLS, ONLY_PARTLY_FILLED if has_filled else ONLY_UNFILLED):
        return Refusal.OTHER_FILLS
    return _cancel(state, [entry])[0]


def replace_public_order(
    state: State, command: ReplacePublicOrder
) -> list[Order | Stop | Refusal] | Refusal:
    new = command.command
    if new.user != command.user:
        return Refusal.NOT_PERMITTED
    market = state.markets.get(new.market)
    if market is None:
        return Refusal.UNKNOWN_MARKET
    refusal = check_terms(market, new)
    if refusal is not None:  # no one loses their order over a slip in the new one
        return refusal
    name = (command.order_id, command.old_client_id)
    cancelled = cancel_named_order(
        state, CancelNamedOrder(new.user, new.market, *name, command.fills)
    )
    if isinstance(cancelled, Refusal) and command.must_cancel:
        return [cancelled]
    placed = put_public_order(state, new)
    return [cancelled, placed.copy() if isinstance(placed, Order) else placed]


def check_terms(market: Market, command: PutPublicOrder) -> Refusal | None:
    """What the market's settings say of an order, whatever its user's balances are."""
    by_money = is_by_money(command.type, command.side, command.option)
    refusal = check_grid(market, command.price, 0 if by_money else command.amount)
    if refusal is None:
        refusal = check_grid(market, command.stop_price, 0)
    if refusal is not None or command.option & NO_MINIMUM:
        return refusal
    best, amount = market.opposite(command.side).best, command.amount
    price = command.price or command.stop_price or (0 if best is None else best.price)
    if by_money:
        amount = market.deal_of(amount, command.option)
    is_cheap = (by_money or price != 0) and is_worth_too_little(market, amount, by_money, price)
    is_small = is_cheap or is_too_small(market, amount, by_money, price)
    return Refusal.AMOUNT_TOO_SMALL if is_small else None


def find_named(
    state: State, user: int, market: Market, order_id: int, client_id: str
) -> Order | Stop | None:
    """An open one. With both names, it must have both. Of several, the newest."""
    entries = state.client_ids.all_open((user, client_id))
    if order_id:
        entry = _find(state, user, order_id)
        entries = [] if entry is None or (client_id and entry not in entries) else [entry]
    for each in reversed(entries):
        if (each.trader.market if isinstance(each, Order) else each.market) is market:
            return each
    return None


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
