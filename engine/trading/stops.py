"""Placing, cancelling and firing stop orders."""

from tapebook.engine.accounts.ledger import Balance
from tapebook.engine.commands import CancelAllStops, CancelStop, PutStop
from tapebook.engine.events import CANCELLED, FIRED, PLACED, StopChanged
from tapebook.engine.market import Order, Stop
from tapebook.engine.queries import stops_of
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.terms import (
    ABOVE,
    BACKED,
    BELOW,
    FROM_STOP,
    HALTED,
    NO_MINIMUM,
    ON_FALL,
    ON_RISE,
    RETIRED,
)
from tapebook.engine.trading.band import edge, is_beyond
from tapebook.engine.trading.placing import check_parameters, check_request, draft, place
from tapebook.engine.trading.safeguards import (
    check_grid,
    has_too_many,
    is_too_small,
    is_worth_too_little,
)
from tapebook.engine.trading.stop_book import add_stop, remove_stop


def put_stop(state: State, command: PutStop) -> Stop | Refusal:
    request, price = command.command, command.stop_price
    market = state.markets.get(request.market)
    if market is None:
        return Refusal.UNKNOWN_MARKET
    refusal = check_request(state, market, request, True) if price > 0 else Refusal.INVALID_VALUE
    if refusal is None:
        refusal = check_grid(market, price, 0)
    if refusal is not None:
        return refusal
    if market.phase in (HALTED, RETIRED):
        return Refusal.MARKET_NOT_OPEN
    if request.user in state.suspended:
        return Refusal.USER_SUSPENDED
    if has_too_many(market, request.user):
        return Refusal.TOO_MANY_ORDERS
    standing = ABOVE if price > market.last else BELOW
    if market.last in (0, price) or request.option & (ON_FALL if standing == ABOVE else ON_RISE):
        return Refusal.INVALID_STOP_PRICE
    stop = Stop(state.last_order_id + 1, market, request, price, standing, state.time)
    refusal = _check_funds_and_size(state, stop)
    if refusal is not None:
        return refusal

    state.last_order_id = stop.id
    add_stop(state, stop)
    if stop.frozen:
        _wallet(state, stop).freeze(stop.frozen)
        state.note(stop.frozen)
    _announce(state, PLACED, stop, None)
    return stop


def _check_funds_and_size(state: State, stop: Stop) -> Refusal | None:
    order, market, request = stop.as_order(), stop.market, stop.request
    if request.option & BACKED:
        stop.frozen = order.needs()
        balance = state.ledger.peek(request.user, request.account, stop.paid_asset())
        if balance.available < stop.frozen:
            return Refusal.BALANCE_NOT_ENOUGH
        if not stop.frozen:
            return Refusal.AMOUNT_TOO_SMALL  # it would sell nothing
    if request.option & NO_MINIMUM:
        return None
    amount, by_money, price = order.amount, order.by_money, order.price or stop.price
    is_small = is_too_small(market, amount, by_money, price)
    is_cheap = is_worth_too_little(market, amount, by_money, price)
    return Refusal.AMOUNT_TOO_SMALL if is_small or is_cheap else None


def cancel_stop(state: State, command: CancelStop) -> Stop | Refusal:
    if command.market not in state.markets:
        return Refusal.UNKNOWN_MARKET
    stop = state.stops.get(command.order_id)
    if stop is None or stop.market.name != command.market:
        return Refusal.ORDER_NOT_FOUND
    if stop.request.user != command.user:
        return Refusal.USER_NOT_MATCH
    withdraw_stop(state, stop)
    return stop


def cancel_all_stops(state: State, command: CancelAllStops) -> Refusal | None:
    market = state.markets.get(command.market)
    if market is None:
        return Refusal.UNKNOWN_MARKET
    for stop in reversed(stops_of(state, command.user, command.account, market, command.side)):
        withdraw_stop(state, stop)
    return None


def fire_reached_stops(state: State) -> None:
    """Turn each reached stop into an order. Their trades may add to the queue."""
    while state.reached_stops:
        stop = state.reached_stops.popleft()
        events_before = 0 if state.events is None else len(state.events)
        _end(state, stop, True)
        _announce(state, FIRED, stop, _fire(state, stop))
        if state.events is not None:  # the cause goes before its effects
            state.events.insert(events_before, state.events.pop())
    state.has_reached_stops = False


def _fire(state: State, stop: Stop) -> Order | Refusal:
    """It has passed the market's tick, step, `min_value` and cap once, and is not asked again."""
    market, request = stop.market, stop.request
    refusal = check_parameters(state, market, request, True)
    if refusal is Refusal.NO_FEE_PRICE and request.option & BACKED:
        refusal = None  # it pays the ordinary fee, as a resting order would
    order = draft(state, market, request, False) if refusal is None else refusal
    if not isinstance(order, Order):
        return order
    order.option |= FROM_STOP
    if order.price and is_beyond(market, order.side, order.price):
        order.price = edge(market, order.side)
    if request.option & BACKED:
        order.id, order.ctime = stop.id, stop.ctime
        order.stop_price, order.stop_type = stop.price, stop.directed_type()
    if stop.asked is not None:
        order.is_public, order.asked = True, stop.asked
    outcome = place(state, order, request.option)
    name = (request.user, request.client_id)
    if outcome is order and state.client_ids.recent.get(name) is stop:
        state.client_ids.recent[name] = order
    return outcome


def withdraw_stop(state: State, stop: Stop) -> None:
    remove_stop(state, stop)
    _end(state, stop, False)
    _announce(state, CANCELLED, stop, None)


def _end(state: State, stop: Stop, has_fired: bool) -> None:
    if stop.frozen:
        _wallet(state, stop).release(stop.frozen)
    if stop.asked is not None:
        stop.ftime, stop.has_fired = state.time, has_fired


def _wallet(state: State, stop: Stop) -> Balance:
    return state.ledger.open(stop.request.user, stop.request.account, stop.paid_asset())


def _announce(state: State, kind: int, stop: Stop, outcome: Order | Refusal | None) -> None:
    order_id = outcome.id if isinstance(outcome, Order) else 0
    state.note(stop.id)
    state.note(order_id)
    state.emit(StopChanged(kind, stop, order_id, outcome if isinstance(outcome, Refusal) else None))
