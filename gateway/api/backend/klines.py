"""Klines and status"""

from typing import Any, NamedTuple

from tapebook.engine.money import format_decimal
from tapebook.engine.settings import INDEX_SUFFIX
from tapebook.engine.terms import INDEX_PREC, MICROSECONDS
from tapebook.gateway.api import params as p
from tapebook.gateway.api.backend import MAIN
from tapebook.gateway.api.backend.history import END, START, check_order
from tapebook.gateway.api.backend.parameters import MARKET
from tapebook.gateway.api.backend.shapes import PHASE_NAMES, Json
from tapebook.gateway.api.methods import Source
from tapebook.replay.views.buckets import DAY
from tapebook.replay.views.intervals import INTERVALS, day_edges
from tapebook.replay.views.klines import Candle, quiet_candle

PERIOD_MAX = 366 * DAY


class Series(NamedTuple):
    """A market or an index, as far as its candles need it."""

    name: str
    last: int
    price_prec: int
    amount_prec: int

    def texts(self, candle: Candle) -> list[str]:
        precs = [self.price_prec] * 4 + [self.amount_prec, self.price_prec + self.amount_prec]
        return list(map(format_decimal, candle, precs))


def _series(value: Any, scope: p.Scope) -> Series:
    if isinstance(value, str) and value.endswith(INDEX_SUFFIX):
        index = scope.state.indexes.get(value.removesuffix(INDEX_SUFFIX))
        if index is not None:
            return Series(value, index.price, INDEX_PREC, 0)
    market = MARKET.kind.parse(value, scope)
    return Series(market.name, market.last, market.money_prec, market.stock_prec)


def _interval(value: Any, scope: p.Scope) -> int:
    if type(value) is not int or value not in INTERVALS:
        raise KLINE_INTERVAL.kind.mismatch()
    return value


SERIES = p.Param(
    "market", p.Custom(f"a market's name, or an index's with `{INDEX_SUFFIX}`", _series)
)
KLINE_INTERVAL = p.Param(
    "interval",
    p.Custom(
        "seconds that divide a minute, minutes that divide an hour, hours that divide a day, "
        "1 to 6 days, 604800 (weeks) or 2592000 (months), in seconds",
        _interval,
    ),
)


@MAIN.history("market.kline", SERIES, START, END, KLINE_INTERVAL)
def kline(source: Source, series: Series, start: int, end: int, interval: int) -> list[object]:
    """Up to 10,000 rows of `[time, open, close, high, low, volume, deal, market]`, oldest first.

    A quiet interval repeats the last close. There are no rows before the first deal or after now.
    """
    check_order(start, end)
    zone, now = source.state.options.timezone, source.now // MICROSECONDS
    rows = source.views.klines.rows(series.name, start, end, interval, zone, now)
    return [[time, *series.texts(candle), series.name] for time, candle in rows]


def _status_json(series: Series, candle: Candle) -> Json:
    last = format_decimal(series.last, series.price_prec)
    return {"last": last, **dict(zip(Candle._fields, series.texts(candle), strict=False))}


@MAIN.history("market.status", SERIES, p.Param("period", p.Integer(1, PERIOD_MAX), note="seconds"))
def status(source: Source, series: Series, period: int) -> Json:
    """`period`, `last`, and the `open`, `close`, `high`, `low`, `volume` and `deal` of the last
    `period` seconds. With no deal in them, those six are `"0"`. A market has its `phase` too."""
    candle = source.views.klines.since(series.name, source.now // MICROSECONDS - period)
    json = {"period": period, **_status_json(series, candle or quiet_candle(0))}
    market = source.state.markets.get(series.name)
    return json if market is None else json | {"phase": PHASE_NAMES[market.phase]}


def status_today(source: Source, series: Series) -> Json:
    """`last`, and today's `open`, `close`, `high`, `low`, `volume` and `deal`. Before the day's
    first deal, each price is the last one."""
    midnight, _ = day_edges(source.now // MICROSECONDS, 1, source.state.options.timezone)
    candle = source.views.klines.since(series.name, midnight)
    return _status_json(series, candle or quiet_candle(series.last))
