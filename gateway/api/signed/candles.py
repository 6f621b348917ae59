"""Tickers and bars"""

from typing import Any

from msgspec import Raw

from tapebook.engine.contracts.records import Contract
from tapebook.engine.market import Market
from tapebook.engine.money import POWERS, format_decimal
from tapebook.engine.settings import INDEX_SUFFIX
from tapebook.engine.terms import MICROSECONDS
from tapebook.gateway.api import params as p
from tapebook.gateway.api.backend.klines import SERIES, Series
from tapebook.gateway.api.backend.shapes import Json, milliseconds
from tapebook.gateway.api.errors import invalid
from tapebook.gateway.api.methods import Source
from tapebook.gateway.api.params import Param
from tapebook.gateway.api.signed import SIGNED
from tapebook.gateway.api.signed.parameters import CONTRACT, MILLISECONDS, SYMBOL, one_of, whole
from tapebook.gateway.api.signed.positions import wrapped
from tapebook.gateway.api.signed.symbols import listed_markets, number
from tapebook.replay.views.buckets import DAY, HOUR, MINUTE
from tapebook.replay.views.intervals import MONTH, WEEK
from tapebook.replay.views.klines import Candle, Klines, quiet_candle

CHANGE_PREC = 15
# Calls a second from one address, for those that read every market's day.
ALL_MARKETS_RATE = 10

_BAR_TYPES = {
    "MIN": MINUTE, "MIN5": 5 * MINUTE, "MIN15": 15 * MINUTE, "MIN30": 30 * MINUTE, "HOUR": HOUR,
    "HOUR4": 4 * HOUR, "DAY": DAY, "WEEK": WEEK, "MONTH": MONTH,
}  # fmt: skip
_K_TYPES = {"1": DAY, "2": MINUTE, "3": 5 * MINUTE, "4": 15 * MINUTE, "5": HOUR, "7": 4 * HOUR}


def _last_day(source: Source, market: Market) -> Candle:
    candle: Candle | None = source.views.klines.since(market.name, source.now // MICROSECONDS - DAY)
    return candle or quiet_candle(market.last)


def _change(candle: Candle) -> Raw:
    size = abs(candle.close - candle.open) * POWERS[CHANGE_PREC] // (candle.open or 1)
    return number(size if candle.close >= candle.open else -size, CHANGE_PREC)


def _figures(candle: Candle, price_prec: int, amount_prec: int) -> list[Raw]:
    prices = (candle.open, candle.high, candle.low, candle.close)
    return [*(number(each, price_prec) for each in prices), number(candle.volume, amount_prec)]


@SIGNED.history("spotsKline:spotsList", rate=ALL_MARKETS_RATE)
def spots_list(source: Source) -> list[Json]:
    """Each symbol's last `price`, and its `volume` and `changes` over 24 hours."""
    return [
        {
            "symbolId": symbol_id,
            "name": market.symbol,
            "price": number(market.last, market.money_prec),
            "volume": format_decimal(day.volume, market.stock_prec),
            "changes": _change(day),
        }
        for market, symbol_id in listed_markets(source.state).items()
        for day in [_last_day(source, market)]
    ]


@SIGNED.history("spotsKline:ticker", SYMBOL)
def ticker(source: Source, market: Market) -> Json:
    """`data` is `[time, open, high, low, close, amount, change]` over 24 hours. A `change` of
    0.25 is a rise of 25%."""
    day, now = _last_day(source, market), milliseconds(source.now)
    return {
        "type": "TICKER",
        "symbol": market.symbol,
        "data": [now, *_figures(day, market.money_prec, market.stock_prec), _change(day)],
        "sequenceId": str(source.state.sequence),
        "ts": str(now),
    }


@SIGNED.history("spotsKline:allTicker", rate=ALL_MARKETS_RATE)
def all_tickers(source: Source) -> list[Json]:
    """Each symbol's ticker."""
    return [ticker(source, market) for market in listed_markets(source.state)]


def _index_series(contract: Contract, scope: p.Scope) -> Any:
    return SERIES.kind.parse(contract.spec.index_name + INDEX_SUFFIX, scope)


def _series(value: Any, scope: p.Scope) -> Any:
    if isinstance(value, str) and value in scope.state.contracts:
        return _index_series(scope.state.contracts[value], scope)
    return SERIES.kind.parse(SYMBOL.kind.parse(value, scope).name, scope)


def _candles(
    source: Source, series: Series, interval: int, start: int, end: int, limit: int
) -> list[tuple[int, Candle]]:
    zone, now = source.state.options.timezone, source.now // MICROSECONDS
    view: Klines = source.views.klines
    return view.page(series.name, start or None, end, interval, zone, now, limit)


@SIGNED.history(
    "spotsKline:bars",
    Param("symbol", p.Custom("a symbol, or a contract's name", _series)),
    Param("type", one_of(_BAR_TYPES)),
    Param("start", MILLISECONDS, 0),
    Param("end", MILLISECONDS, 0),
    Param("limit", whole(1, 1_000), 200),
)
def bars(
    source: Source, series: Series, interval: int, start: int, end: int, limit: int
) -> list[object]:
    """`[time, open, high, low, close, amount]`, oldest first: the first from `start`, or with no
    `start` the last before `end`."""
    if 0 < end < start:
        raise invalid("end: is before start")
    rows = _candles(source, series, interval, -(-start // 1000), -(-end // 1000), limit)
    precs = (series.price_prec, series.amount_prec)
    return [[time * 1000, *_figures(candle, *precs)] for time, candle in rows]


@SIGNED.history(
    "cfdKline:history",
    CONTRACT,
    Param("kType", one_of(_K_TYPES), note="a day; 1, 5 and 15 minutes; 1 and 4 hours"),
    Param("size", whole(1, 200)),
)
def index_klines(source: Source, contract: Contract, interval: int, size: int) -> Json:
    """The newest klines of a contract's index, oldest first, with `time` in seconds. An index has
    no trades, so `amount` and `volume` are 0."""
    series = _index_series(contract, p.Scope(source.state))
    names = ("open", "high", "low", "close", "amount")
    rows = [
        {
            "time": time,
            **dict(zip(names, _figures(candle, series.price_prec, 0), strict=True)),
            "volume": 0,
        }
        for time, candle in _candles(source, series, interval, 0, 0, size)
    ]
    return wrapped(source, rows)
