"""Placing, cancelling and firing stop orders."""

from tapebook.engine.commands import CancelAllStops, CancelStop, PutStop
from tapebook.engine.events import CANCELLED, FIRED, PLACED, StopChanged
from tapebook.engine.market import Order, Stop
from tapebook.engine.money import POWERS
from tapebook.engine.placing import check_parameters, place
from tapebook.engine.queries import stops_of
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.stop_book import add_stop, remove_stop
from tapebook.engine.terms import ABOVE, BELOW, BID, FROM_STOP, HALTED, MARKET, NO_MINIMUM


def put_stop(state: State, command: PutStop) -> Stop | Refusal:
    request, price = command.command, command.stop_price
    market = state.markets.get(request.market)
    if market is None:
        return Refusal.UNKNOWN_MARKET
    refusal = check_parameters(state, market, request) if price > 0 else Refusal.INVALID_VALUE
    if refusal is not None:
        return refusal
    if market.phase == HALTED:
        return Refusal.MARKET_NOT_OPEN
    if market.last in (0, price):
        return Refusal.INVALID_STOP_PRICE
    is_small = request.amount < market.min_lots
    if request.type == MARKET and request.side == BID:
        is_small = market.is_under_minimum(request.amount * POWERS[market.money_prec], price)
    if is_small and not request.option & NO_MINIMUM:
        return Refusal.AMOUNT_TOO_SMALL

    state.last_order_id += 1
    standing = ABOVE if price > market.last else BELOW
    stop = Stop(state.last_order_id, market, request, price, standing, state.time)
    add_stop(state, stop)
    _announce(state, PLACED, stop, 0)
    return stop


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
        outcome: Order | Refusal | None = check_parameters(state, stop.market, stop.request)
        if outcome is None:
            outcome = place(state, stop.market, stop.request, FROM_STOP, False)
        _announce(state, FIRED, stop, outcome.id if isinstance(outcome, Order) else 0)
        if state.events is not None:  # the cause goes before its effects
            state.events.insert(events_before, state.events.pop())
    state.has_reached_stops = False


def withdraw_stop(state: State, stop: Stop) -> None:
    remove_stop(state, stop)
    _announce(state, CANCELLED, stop, 0)


def _announce(state: State, kind: int, stop: Stop, order_id: int) -> None:
    state.note(stop.id)
    state.note(order_id)
    state.emit(StopChanged(kind, stop, order_id))
