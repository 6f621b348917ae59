"""This API's kinds of parameter. Nothing is cut: what is off a market's grid is refused."""
# Compiled by mypyc.

import re
from collections.abc import Callable
from typing import Any, Final

from tapebook.engine.market import Market
from tapebook.engine.money import has_more_places, parse_decimal
from tapebook.engine.refusals import Refusal
from tapebook.engine.terms import CALL, HALTED, ID_MAX, OPEN, RETIRED
from tapebook.engine.trading.placing import takes_account
from tapebook.gateway.api import params as p
from tapebook.gateway.api.binance import errors
from tapebook.gateway.api.errors import RpcError, quoted
from tapebook.gateway.api.params import Param
from tapebook.gateway.api.signed.parameters import FLAG, ID, MILLISECONDS_MAX, one_of, whole
from tapebook.gateway.api.wire import decode, number_text
from tapebook.replay.views.rows import Period, Window

PAGE_ROWS_MAX: Final = 1_000
SYMBOLS_MAX: Final = 1_000
STATUSES: Final = {OPEN: "TRADING", HALTED: "HALT", CALL: "BREAK", RETIRED: "END_OF_DAY"}

# As milliseconds this is the year 5138, and as microseconds 1973.
_MICROSECONDS_FROM: Final = 10**14
_CLIENT_ID: Final = re.compile(r"[A-Za-z0-9._:/-]{1,36}")


def in_microseconds(time: int) -> int:
    """Binance takes either unit."""
    return time if time >= _MICROSECONDS_FROM else time * 1000


def _market(value: Any, scope: p.Scope) -> Market:
    market = scope.state.markets.get(value) if isinstance(value, str) else None
    if market is None or not takes_account(market, 0):
        raise errors.failure(errors.BAD_SYMBOL, f"{quoted(str(value))} is not a symbol")
    scope.market = market
    return market


def _listed(item: p.Kind, most: int) -> p.Kind:
    """A query gives a list as JSON, or one item as it is."""
    kind = p.ListOf(item, 1, most)

    def parse(value: Any, scope: p.Scope) -> Any:
        if isinstance(value, str):
            try:
                value = decode(value.encode()) if value.startswith("[") else [value]
            except RpcError:
                raise kind.mismatch() from None
        return kind.parse(value, scope)

    return p.Custom(kind.description, parse)


class Exact(p.Kind):
    """A decimal above 0. `off_grid` gives the error for one that is 0, or has too many places."""

    def __init__(self, prec: Callable[[p.Scope], int], off_grid: Callable[[str], RpcError]) -> None:
        super().__init__("a decimal above 0")
        self._prec = prec
        self._off_grid = off_grid

    def parse(self, value: Any, scope: p.Scope) -> Any:
        text, prec = number_text(value), self._prec(scope)
        number = parse_decimal(text, prec)
        if text.startswith("-"):
            raise self.mismatch()
        if number == 0 or has_more_places(text, prec):
            raise self._off_grid(f"{text} is 0, or has more than {prec} decimal places")
        return number


def _too_precise(cause: str) -> RpcError:
    return RpcError(errors.TOO_PRECISE, "Parameter 'quoteOrderQty' has too much precision.", cause)


def _client_id(value: Any, scope: p.Scope) -> str:
    text = str(value) if type(value) is int else value
    if not isinstance(text, str) or not _CLIENT_ID.fullmatch(text):
        raise CLIENT_ID.mismatch()
    return text


def _time(value: Any, scope: p.Scope) -> int:
    return min(in_microseconds(_ANY_TIME.parse(value, scope)) // 1000, MILLISECONDS_MAX)


def period_of(start: int | None, end: int | None) -> Period:
    """Both are in milliseconds, and included."""
    if start is not None and end is not None and start > end:
        raise errors.failure(errors.BAD_COMBINATION, "startTime is after endTime")
    return Period((start or 0) * 1000, 0 if end is None else (end + 1) * 1000)


def window_of(from_id: int | None, start: int | None, end: int | None, limit: int) -> Window:
    """The first rows from an id or a time, or with neither the last."""
    return Window(
        limit, from_id is not None or start is not None, from_id or 0, period_of(start, end)
    )


_ANY_TIME: Final = whole(0, ID_MAX, "milliseconds since 1970")
_TIME: Final = p.Custom(_ANY_TIME.description, _time)
CLIENT_ID: Final = p.Custom("up to 36 of `A-Za-z0-9._:/-`", _client_id)
PRICE: Final = Exact(p.money_prec, lambda cause: errors.refused(Refusal.OFF_TICK, cause))
QUANTITY: Final = Exact(p.stock_prec, lambda cause: errors.refused(Refusal.OFF_STEP, cause))
MONEY: Final = Exact(p.deal_prec, _too_precise)

SYMBOL: Final = Param("symbol", p.Custom("a market's name", _market))
SYMBOLS: Final = Param("symbols", _listed(SYMBOL.kind, SYMBOLS_MAX), None)
SYMBOL_STATUS: Final = Param(
    "symbolStatus", one_of({STATUSES[each]: each for each in (OPEN, HALTED, CALL)}), None
)
PERMISSIONS: Final = Param("permissions", _listed(p.Text(30), 100), None)
ORDER_ID: Final = Param("orderId", ID, None)
ORIGINAL_ID: Final = Param("origClientOrderId", CLIENT_ID, "")
FROM_ID: Final = Param("fromId", ID, None)
START: Final = Param("startTime", _TIME, None)
END: Final = Param("endTime", _TIME, None)
LIMIT: Final = Param("limit", whole(1, PAGE_ROWS_MAX), 500)


def flag(name: str, default: bool = False) -> Param:
    return Param(name, FLAG, default)
