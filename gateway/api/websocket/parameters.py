"""The parameters that the WebSocket API has beyond the backend's."""

from typing import Any

from tapebook.engine.money import POWERS
from tapebook.gateway.api.backend import history
from tapebook.gateway.api.backend.klines import PERIOD_MAX, SERIES
from tapebook.gateway.api.backend.parameters import (
    ASSET,
    COUNT,
    INDEX,
    INTERVAL,
    MARKET,
    MARKETS,
    any_of,
)
from tapebook.gateway.api.params import Custom, Integer, Param, Scope, Text
from tapebook.gateway.api.websocket.feeds.depth import WINDOW_INTERVAL_MAX, WINDOW_LIMITS, Window
from tapebook.replay.views.buckets import DAY

PAGE_ROWS_MAX = 100


def _tonce(value: Any, scope: Scope) -> str:
    text = str(value) if type(value) is int else value
    if not (isinstance(text, str) and text.isascii() and text.isdigit() and len(text) <= 20):
        raise TONCE.kind.mismatch()
    return text


def _names(listed: Param) -> Param:
    def parse(value: Any, scope: Scope) -> list[str]:
        listed.kind.parse(value, scope)
        return list(dict.fromkeys(value))

    return Param(listed.name, Custom(listed.kind.description, parse), note=listed.note, rest=True)


def _market_or_list(value: Any, scope: Scope) -> Any:
    return (MARKETS if isinstance(value, list) else MARKET).kind.parse(value, scope)


def _window_limit(value: Any, scope: Scope) -> int:
    if type(value) is not int or value not in WINDOW_LIMITS:
        raise WINDOW_LIMIT.kind.mismatch()
    return value


def _window_interval(value: Any, scope: Scope) -> int:
    ticks: int = INTERVAL.kind.parse(value, scope)
    assert scope.market is not None
    if ticks <= 1:
        return 0
    if ticks not in POWERS or ticks > WINDOW_INTERVAL_MAX * POWERS[scope.market.money_prec]:
        raise WINDOW_INTERVAL.kind.mismatch()
    return ticks


def _windows(value: Any, scope: Scope) -> list[Window]:
    # A lone list in a call's params is taken for the whole of a `rest` parameter.
    rows = [value] if value and isinstance(value[0], str) else value
    if not rows or not all(isinstance(row, list) and len(row) == 3 for row in rows):
        raise WINDOWS.kind.mismatch()
    windows: dict[str, Window] = {}
    for row in rows:
        values = []
        for param, given in zip((MARKET, WINDOW_LIMIT, WINDOW_INTERVAL), row, strict=True):
            try:
                values.append(param.kind.parse(given, scope))
            except ValueError as error:
                raise ValueError(f"{param.name}: {error}") from None
        window = Window(values[0].name, values[1], values[2])
        if windows.setdefault(window.market, window) != window:
            raise ValueError(f"{window.market} has two windows, whose pushes would look alike")
    return list(windows.values())


TOKEN = Param("token", Text(4_096))
ACCESS_ID = Param("access_id", Text(256))
SIGNATURE = TOKEN.named("signature")
TONCE = Param("tonce", Custom("an integer of up to 20 digits", _tonce))

LIMIT = Param("limit", Integer(0, PAGE_ROWS_MAX))
LAST_ID = Param("last_id", COUNT, 0)
PERIOD = Param("period", Integer(1, PERIOD_MAX), DAY, "seconds; 24 hours if left out")
BUSINESSES = history.BUSINESSES.optional("", "names with commas between; null means all")
MARKET_NAMES = _names(MARKETS)
SERIES_NAMES = _names(any_of(SERIES))
ASSET_NAMES = _names(any_of(ASSET))
MARKET_OR_LIST = Param("market", Custom("a market's name, or a list of them", _market_or_list))
INDEX_NAMES = _names(any_of(INDEX))

WINDOW_LIMIT = Param("limit", Custom(f"one of {', '.join(map(str, WINDOW_LIMITS))}", _window_limit))
WINDOW_INTERVAL = Param(
    "interval", Custom(f"0, or a power of ten up to {WINDOW_INTERVAL_MAX}", _window_interval), 0
)
WINDOWS = Param("window", Custom("one or more of `[market, limit, interval]`", _windows), rest=True)
