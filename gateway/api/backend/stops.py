"""Stop orders"""

from typing import Any

from tapebook.engine.commands import CancelAllStops, CancelStop, PutStop
from tapebook.engine.events import StopChanged
from tapebook.engine.market import Market
from tapebook.engine.queries import stops_of
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.terms import ABOVE, BELOW
from tapebook.gateway.api.backend import MAIN
from tapebook.gateway.api.backend.orders import (
    CANCEL_ERRORS,
    LIMIT_ERRORS,
    MARKET_ERRORS,
    NOT_OPEN,
    SUSPENDED,
    TOO_MANY,
    put_market,
    put_order,
)
from tapebook.gateway.api.backend.parameters import (
    ACCOUNT,
    ACCOUNT_OR_ALL,
    AMOUNT,
    LIMIT,
    MAKER_FEE,
    MARKET,
    MARKET_AMOUNT,
    MARKET_OR_ALL,
    OFFSET,
    ORDER_EXTRAS,
    ORDER_ID,
    PRICE,
    SIDE,
    SIDE_OR_BOTH,
    TAKER_FEE,
    USER,
)
from tapebook.gateway.api.backend.shapes import Json, fate_json, page_json, stop_json
from tapebook.gateway.api.errors import refused
from tapebook.gateway.api.methods import Source, page_weight
from tapebook.gateway.api.params import Integer, Param

_ERRORS = {
    Refusal.BALANCE_NOT_ENOUGH: 10,
    Refusal.INVALID_STOP_PRICE: 11,
    Refusal.AMOUNT_TOO_SMALL: 12,
    **NOT_OPEN,
    **TOO_MANY,
    **SUSPENDED,
}
_STOP_PRICE = PRICE.named("stop_price")
_STATE = Param("state", Integer(BELOW, ABOVE, "1 (below the last price) or 2 (above it)"))


@MAIN.write(
    "order.put_stop_limit",
    *(USER, ACCOUNT, MARKET, SIDE, AMOUNT, _STOP_PRICE, PRICE, TAKER_FEE, MAKER_FEE, *ORDER_EXTRAS),
    show=stop_json,
    errors=_ERRORS,
)
def put_stop_limit(
    user: int, account: int, market: Market, side: int, amount: int, stop_price: int, *rest: Any
) -> PutStop:
    """Places a stop that becomes a limit order. Gives the stop."""
    return PutStop(stop_price, put_order(user, account, market, side, amount, *rest, is_stop=True))


@MAIN.write(
    "order.put_stop_market",
    *(USER, ACCOUNT, MARKET, SIDE, MARKET_AMOUNT, _STOP_PRICE, TAKER_FEE, *ORDER_EXTRAS),
    show=stop_json,
    errors=_ERRORS,
)
def put_stop_market(
    user: int, account: int, market: Market, side: int, amount: int, stop_price: int, *rest: Any
) -> PutStop:
    """Places a stop that becomes a market order. Gives the stop."""
    return PutStop(stop_price, put_market(user, account, market, side, amount, *rest, is_stop=True))


@MAIN.write("order.cancel_stop", USER, MARKET, ORDER_ID, show=stop_json, errors=CANCEL_ERRORS)
def cancel_stop(user: int, market: Market, order_id: int) -> CancelStop:
    """Cancels a stop. Gives the stop."""
    return CancelStop(user, market.name, order_id)


@MAIN.write("order.cancel_stop_all", USER, ACCOUNT_OR_ALL, MARKET, SIDE_OR_BOTH)
def cancel_stop_all(user: int, account: int, market: Market, side: int) -> CancelAllStops:
    """Cancels the user's stops in a market. Gives `"success"`."""
    return CancelAllStops(user, account, market.name, side)


def firing_json(event: StopChanged) -> Json:
    """What became of a stop that has fired. Its `error` is the one that its order would get."""
    codes = LIMIT_ERRORS if event.stop.request.price else MARKET_ERRORS
    error = None if event.refusal is None else refused(event.refusal, codes).to_json()
    return {**fate_json(event.order_id), "error": error}


def _book_weight(state: State, market: Market, standing: int, offset: int, limit: int) -> int:
    return page_weight(0, len(market.stops(standing)), offset, limit)


@MAIN.query("order.stop_book", MARKET, _STATE, OFFSET, LIMIT, weight=_book_weight)
def stop_book(source: Source, market: Market, standing: int, offset: int, limit: int) -> Json:
    """A page of stops, the first to fire first: `offset`, `limit`, `total`, `orders`."""
    stops = market.stops(standing)
    rows = [stop_json(stops[key]) for key in stops.islice(offset, offset + limit)]
    return page_json(offset, limit, len(stops), "orders", rows)


def _pending_weight(state: State, user: int, *others: Any) -> int:
    total = len(state.stops_by_user.get(user, ()))
    return page_weight(total, total, others[-2], others[-1])


@MAIN.query(
    "order.pending_stop",
    *(USER, ACCOUNT_OR_ALL, MARKET_OR_ALL, SIDE_OR_BOTH, OFFSET, LIMIT),
    weight=_pending_weight,
    omitted_with_account=("side",),
)
def pending_stop(
    source: Source,
    user: int,
    account: int,
    market: Market | None,
    side: int,
    offset: int,
    limit: int,
) -> Json:
    """A page of the user's stops, highest id first: `offset`, `limit`, `total`, `records`."""
    stops = stops_of(source.state, user, account, market, side)
    rows = list(map(stop_json, stops[offset : offset + limit]))
    return page_json(offset, limit, len(stops), "records", rows)


MAIN.alias("order.pending_stop_intime", MAIN.methods["order.pending_stop"])
