"""The signed API's kinds of parameter. Each also takes text, since a query holds nothing else."""
# Compiled by mypyc.

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from typing import Any

from tapebook.engine.market import Market
from tapebook.engine.money import POWERS, PREC_MAX, parse_decimal
from tapebook.engine.terms import ID_MAX, MICROSECONDS
from tapebook.gateway.api import params as p
from tapebook.gateway.api.backend import parameters as backend
from tapebook.gateway.api.errors import quoted
from tapebook.gateway.api.params import Param
from tapebook.gateway.api.signed.symbols import find_market
from tapebook.gateway.api.wire import number_text
from tapebook.replay.zones import zone_named

PAGE_ROWS_MAX = 100
OPEN_ROWS_MAX = 1_000
MILLISECONDS_MAX = 2**46  # the year 4199, which every calendar and stored key can hold


def whole(low: int, high: int, description: str = "") -> p.Kind:
    """An integer in any spelling: 150, "150" or 1.5E+2."""

    def parse(value: Any, scope: p.Scope) -> int:
        with suppress(ValueError):
            number, fraction = divmod(parse_decimal(number_text(value), PREC_MAX), POWERS[PREC_MAX])
            if not fraction and low <= number <= high:
                return number
        raise kind.mismatch()

    kind = p.Custom(description or f"an integer from {low} to {high}", parse)
    return kind


def one_of(meanings: Mapping[str, object]) -> p.Kind:
    """One of these words or numbers, in any case."""
    by_upper = {word.upper(): meaning for word, meaning in meanings.items()}

    def parse(value: Any, scope: p.Scope) -> object:
        if isinstance(value, str) and value in by_upper:
            return by_upper[value]
        if not isinstance(value, str | int) or str(value).upper() not in by_upper:
            raise kind.mismatch()
        return by_upper[str(value).upper()]

    *others, last = [f"`{word}`" for word in meanings]
    kind = p.Custom(f"{', '.join(others)} or {last}" if others else last, parse)
    return kind


def several(item: p.Kind, most: int) -> p.Kind:
    """A list, which a query may give with commas."""
    listed = p.ListOf(item, 0, most)

    def parse(value: Any, scope: p.Scope) -> Any:
        return listed.parse(value.split(",") if isinstance(value, str) else value, scope)

    return p.Custom(listed.description, parse)


def local_time(layout: str, description: str) -> p.Kind:
    """Parses to a datetime in the exchange's time zone."""

    def parse(value: Any, scope: p.Scope) -> datetime:
        with suppress(ValueError):
            moment = datetime.strptime(number_text(value), layout)
            if 1970 <= moment.year < 4000:
                return moment.replace(tzinfo=zone_named(scope.state.options.timezone))
        raise kind.mismatch()

    kind = p.Custom(description, parse)
    return kind


def microseconds(moment: datetime) -> int:
    return max(int(moment.timestamp()), 0) * MICROSECONDS


def _market(value: Any, scope: p.Scope) -> Market:
    if not isinstance(value, str):
        raise SYMBOL.kind.mismatch()
    scope.market = find_market(scope.state, value)
    if scope.market is None:
        raise ValueError(f"{quoted(value)} is not a symbol")
    return scope.market


def _client_id(value: Any, scope: p.Scope) -> str:
    text = str(value) if type(value) is int else value
    if not isinstance(text, str) or not re.fullmatch(r"[A-Za-z0-9_-]{1,36}", text):
        raise CLIENT_ORDER_ID.kind.mismatch()
    return text


ID = whole(0, ID_MAX, "an id")
FLAG = one_of({"true": True, "false": False})
MILLISECONDS = whole(0, MILLISECONDS_MAX, "milliseconds since 1970")

SYMBOL = Param("symbol", p.Custom("a symbol, such as `BTC_USDT`", _market))
SYMBOL_OR_ALL = SYMBOL.named("symbolName").optional(None, "or `symbol`; none means all")
CONTRACT = backend.CONTRACT.named("symbol")
# Long enough for a UUID, which is what most clients send.
CLIENT_ORDER_ID = Param("clientOrderId", p.Custom("up to 36 of `A-Za-z0-9_-`", _client_id), "")
MARGIN_TRADE = Param("marginTrade", one_of({"false": False}), False)
OFFSET_ID = Param("offsetId", ID, 0, "the last id of the page before")
LIMIT = Param("limit", whole(1, PAGE_ROWS_MAX), PAGE_ROWS_MAX)
