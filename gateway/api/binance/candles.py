"""Klines and the day's figures"""

import re
from itertools import islice
from typing import Any

from tapebook.engine.market import Market
from tapebook.engine.terms import MICROSECONDS
from tapebook.gateway.api import params as p
from tapebook.gateway.api.backend.shapes import Json, milliseconds
from tapebook.gateway.api.binance import BINANCE
from tapebook.gateway.api.binance.general import WHICH, chosen
from tapebook.gateway.api.binance.market_data import one_or_all
from tapebook.gateway.api.binance.parameters import END, LIMIT, START, SYMBOL, period_of
from tapebook.gateway.api.binance.shapes import ZERO, average, best_json, decimal
from tapebook.gateway.api.errors import RpcError
from tapebook.gateway.api.methods import Source
from tapebook.gateway.api.params import Param
from tapebook.gateway.api.signed.parameters import one_of
from tapebook.replay.views.buckets import DAY, HOUR, MINUTE
from tapebook.replay.views.deals import PastDeal
from tapebook.replay.views.intervals import MONTH, WEEK, edges
from tapebook.replay.views.klines import Candle, Klines, quiet_candle
from tapebook.replay.views.rows import Period, Window

AVERAGE_MINUTES = 5
UTC = "+00:00"
INTERVALS = {
    "1s": 1,
    **{f"{n}m": n * MINUTE for n in (1, 3, 5, 15, 30)},
    **{f"{n}h": n * HOUR for n in (1, 2, 4, 6, 8, 12)},
    "1d": DAY,
    "3d": 3 * DAY,
    "1w": WEEK,
    "1M": MONTH,
}

_OFFSET = re.compile(r"([ +-]?)([0-9]{1,2})(?::([0-5][0-9]))?")
_MINI = (
    "symbol",
    "openPrice",
    "highPrice",
    "lowPrice",
    "lastPrice",
    "volume",
    "quoteVolume",
    "openTime",
    "closeTime",
    "firstId",
    "lastId",
    "count",
)


def _interval(value: Any, scope: p.Scope) -> int:
    if not isinstance(value, str) or value not in INTERVALS:  # 1m and 1M differ
        raise INTERVAL.kind.mismatch()
    return INTERVALS[value]


def _zone(value: Any, scope: p.Scope) -> str:
    """A query's + arrives as a space."""
    if found := _OFFSET.fullmatch(str(value)):
        sign, hours, minutes = "-" if found[1] == "-" else "+", int(found[2]), int(found[3] or 0)
        if 60 * hours + minutes <= 60 * (12 if sign == "-" else 14):
            return f"{sign}{hours:02}:{minutes:02}"
    raise ZONE.kind.mismatch()


def _is_mini(value: Any, scope: p.Scope) -> Any:
    try:
        return _TICKER_TYPE.parse(value, scope)
    except ValueError as error:
        raise RpcError(-1139, "Invalid ticker type.", f"type: {error}") from None


_TICKER_TYPE = one_of({"FULL": False, "MINI": True})
INTERVAL = Param("interval", p.Custom(f"one of {', '.join(INTERVALS)}", _interval))
ZONE = Param("timeZone", p.Custom("an offset from -12:00 to +14:00", _zone), UTC)


def candles_of(source: Source) -> Klines:
    view: Klines = source.views.klines
    return view


def first_and_last(source: Source, market: Market, start: int, end: int) -> list[PastDeal]:
    """Of the deals between two seconds, where an end of 0 is open. With none it is empty."""
    period, deals = Period(start * MICROSECONDS, end * MICROSECONDS), source.views.deals
    return [
        deal
        for is_first in (True, False)
        for deal in deals.along_market(market.name, Window(1, is_first, 0, period))
    ]


def kline_rows(
    source: Source,
    market: Market,
    interval: int,
    start: int | None,
    end: int,
    zone: str,
    limit: int,
) -> list[list[Any]]:
    """`start` and `end` are in seconds."""
    page = candles_of(source).page(
        market.name, start, end, interval, zone, source.now // MICROSECONDS, limit
    )
    money, stock, deal = market.money_prec, market.stock_prec, market.deal_prec
    return [
        [
            time * 1000,
            *(decimal(price, money) for price in (each.open, each.high, each.low, each.close)),
            decimal(each.volume, stock),
            following * 1000 - 1,
            decimal(each.deal, deal),
            each.deals,
            decimal(each.bought_volume, stock),
            decimal(each.bought_deal, deal),
            "0",
        ]
        for (time, each), following in zip(
            page, islice(edges(page[0][0], interval, zone), 1, None) if page else (), strict=False
        )
    ]


@BINANCE.history(
    "klines",
    SYMBOL,
    INTERVAL,
    START,
    END,
    ZONE,
    LIMIT,
    routes=("GET /api/v3/klines", "GET /api/v3/uiKlines"),
)
def klines(
    source: Source,
    market: Market,
    interval: int,
    start: int | None,
    end: int | None,
    zone: str,
    limit: int,
) -> list[list[Any]]:
    """Those that open between the two times. A quiet one repeats the last close."""
    period_of(start, end)
    first = None if start is None else -(-start // 1000)
    return kline_rows(
        source, market, interval, first, 0 if end is None else end // 1000 + 1, zone, limit
    )


BINANCE.alias("uiKlines", BINANCE.methods["klines"])


@BINANCE.history("avgPrice", SYMBOL, routes=("GET /api/v3/avgPrice",))
def average_price(source: Source, market: Market) -> Json:
    """Over five minutes, by volume. With no deal in them it is the last price."""
    candle = source.views.klines.since(
        market.name, source.now // MICROSECONDS - AVERAGE_MINUTES * MINUTE
    )
    deal, volume = (market.last, 1) if candle is None else (candle.deal, candle.volume)
    last = source.views.deals.of_market(market.name, 1)
    time = milliseconds(last[0].time) if last else 0
    return {"mins": AVERAGE_MINUTES, "price": average(market, deal, volume), "closeTime": time}


def _day_json(source: Source, market: Market) -> Json:
    view, start, prec = candles_of(source), source.now // MICROSECONDS - DAY, market.money_prec
    day: Candle = view.since(market.name, start) or quiet_candle(market.last)
    deals, change = first_and_last(source, market, start, 0), day.close - day.open
    percent = abs(change) * 100_000 // (day.open or 1)
    sign = "-" if change < 0 < percent else ""
    return {
        "symbol": market.name,
        "priceChange": decimal(change, prec),
        "priceChangePercent": f"{sign}{percent // 1000}.{percent % 1000:03}",
        "weightedAvgPrice": average(market, day.deal, day.volume) if day.volume else ZERO,
        "prevClosePrice": decimal(view.close_before(market.name, start), prec),
        "lastPrice": decimal(day.close, prec),
        "lastQty": decimal(deals[-1].amount if deals else 0, market.stock_prec),
        **best_json(market),
        "openPrice": decimal(day.open, prec),
        "highPrice": decimal(day.high, prec),
        "lowPrice": decimal(day.low, prec),
        "volume": decimal(day.volume, market.stock_prec),
        "quoteVolume": decimal(day.deal, market.deal_prec),
        "openTime": start * 1000,
        "closeTime": milliseconds(source.now),
        "firstId": deals[0].id if deals else -1,
        "lastId": deals[-1].id if deals else -1,
        "count": day.deals,
    }


@BINANCE.history(
    "ticker.24hr", *WHICH, Param("type", p.Custom(_TICKER_TYPE.description, _is_mini), False),
    routes=("GET /api/v3/ticker/24hr",),
)  # fmt: skip
def day_tickers(source: Source, *values: Any) -> Json | list[Json]:
    """The figures of the last 24 hours."""
    rows = [_day_json(source, each) for each in chosen(source.state, *values[:-1])]
    return one_or_all(
        [{name: row[name] for name in _MINI} for row in rows] if values[-1] else rows, values
    )
