"""A market's streams that the views feed: klines and the day's figures."""

import math
from collections.abc import Sequence
from typing import Any

from tapebook.engine.market import Market
from tapebook.engine.terms import MICROSECONDS
from tapebook.gateway.api.backend.shapes import Json, milliseconds
from tapebook.gateway.api.binance.candles import (
    INTERVAL,
    INTERVALS,
    ZONE,
    first_and_last,
    kline_rows,
)
from tapebook.gateway.api.binance.parameters import PAGE_ROWS_MAX, START, SYMBOL
from tapebook.gateway.api.binance.streams.live import Stream, heading
from tapebook.gateway.api.methods import Face, Source
from tapebook.gateway.api.websocket.feeds.history import SLIDE_SECONDS, Ask, Historian, HistoryTopic
from tapebook.replay.views.buckets import QUARTER_HOUR

# What a topic asks the views for, and no client does.
TOPICS = Face("binance topics")
REST_SECONDS = 0.5
# A kline is called closed this long after its end, so that a command stamped within it has come.
CLOSING_SECONDS = 0.25

_MINI = {
    "c": "lastPrice",
    "o": "openPrice",
    "h": "highPrice",
    "l": "lowPrice",
    "v": "volume",
    "q": "quoteVolume",
}
_FULL = _MINI | {
    "p": "priceChange", "P": "priceChangePercent", "w": "weightedAvgPrice", "x": "prevClosePrice",
    "Q": "lastQty", "b": "bidPrice", "B": "bidQty", "a": "askPrice", "A": "askQty",
    "O": "openTime", "C": "closeTime", "F": "firstId", "L": "lastId", "n": "count",
}  # fmt: skip


@TOPICS.history("klines", SYMBOL, INTERVAL, START, ZONE)
def klines_from(
    source: Source, market: Market, interval: int, start: int | None, zone: str
) -> list[Json]:
    """Through the first that is not closed. With no start, the last one."""
    first, limit = (None, 1) if start is None else (start // 1000, PAGE_ROWS_MAX)
    settled = milliseconds(max(source.state.time, source.now - int(CLOSING_SECONDS * MICROSECONDS)))
    found: list[Json] = []
    for row in kline_rows(source, market, interval, first, 0, zone, limit):
        ids = [
            each.id for each in first_and_last(source, market, row[0] // 1000, row[6] // 1000 + 1)
        ]
        first_id, last_id = ids or (-1, -1)
        found.append(
            dict(zip("tohlcvTqnVQB", row, strict=True), f=first_id, L=last_id, x=row[6] < settled)
        )
        if not found[-1]["x"]:
            break
    return found


class KlineTopic(HistoryTopic):
    """Its value is the rows from the last one pushed, so each is pushed once more as it closes."""

    def __init__(self, historian: Historian, stream: Stream) -> None:
        self._interval, _, self._zone = stream.detail.removeprefix("kline_").partition("@")
        step = math.gcd(INTERVALS[self._interval], QUARTER_HOUR)
        super().__init__(historian, step, REST_SECONDS, CLOSING_SECONDS)
        self._stream = stream
        self._start: int | None = None

    async def fetch(self, ask: Ask) -> Any:
        rows = await ask(
            "klines",
            self._stream.market,
            self._interval,
            self._start,
            self._zone,
            dialect=TOPICS.name,
        )
        # Before a market's first deal there is no row, and then the first one is wanted.
        self._start = rows[-1]["t"] if rows else 0
        return rows

    def render(self, seen: Any) -> Sequence[bytes]:
        rows = (
            self._value[-1:] if seen is None else [each for each in self._value if each not in seen]
        )
        market, start = (
            self._stream.market,
            heading("kline", self._historian.follower, self._stream.market),
        )
        return [
            self._stream.push(start | {"k": {"s": market, "i": self._interval, **each}})
            for each in rows
        ]


class TickerTopic(HistoryTopic):
    """Of one market, or with none of all. Then a push has only those that have changed."""

    def __init__(self, historian: Historian, stream: Stream) -> None:
        super().__init__(
            historian, SLIDE_SECONDS, REST_SECONDS if stream.market else 2 * REST_SECONDS
        )
        self._stream = stream
        is_full = stream.detail == "ticker"
        self._kind, self._letters = ("24hrTicker", _FULL) if is_full else ("24hrMiniTicker", _MINI)

    async def fetch(self, ask: Ask) -> Any:
        market = self._stream.market
        found = await ask("ticker.24hr", market, dialect="binance")
        return {
            row["symbol"]: {letter: row[name] for letter, name in self._letters.items()}
            for row in ([found] if market else found)
        }

    def render(self, seen: Any) -> Sequence[bytes]:
        rows = [
            heading(self._kind, self._historian.follower, market) | row
            for market, row in self._value.items()
            if seen is None or seen.get(market) != row
        ]
        return [self._stream.push(rows[0] if self._stream.market else rows)] if rows else []
