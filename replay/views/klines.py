"""Candles of each market's deals and of each index's prices. Times here are in seconds."""
# Compiled by mypyc.

from typing import Final, NamedTuple

from tapebook.engine.events import Deal, IndexPriced
from tapebook.engine.settings import INDEX_SUFFIX
from tapebook.engine.state import State
from tapebook.engine.terms import MICROSECONDS
from tapebook.replay.views.buckets import DAY, FOREVER, HOUR, MINUTE, QUARTER_HOUR, Buckets, Value
from tapebook.replay.views.errors import TooCostlyError
from tapebook.replay.views.feed import Feed
from tapebook.replay.views.intervals import edges
from tapebook.replay.views.store import Store

ROWS_MAX: Final = 10_000


class Candle(NamedTuple):
    open: int
    close: int
    high: int
    low: int
    volume: int
    deal: int


def quiet_candle(price: int) -> Candle:
    return Candle(price, price, price, price, 0, 0)


def _join(earlier: Value, later: Value) -> Value:
    high, low = max(earlier[2], later[2]), min(earlier[3], later[3])
    return [earlier[0], later[1], high, low, earlier[4] + later[4], earlier[5] + later[5]]


class Klines:
    def __init__(self, store: Store, feed: Feed) -> None:
        self._buckets = Buckets(store, "candles", [DAY, HOUR, QUARTER_HOUR, MINUTE, 1], _join)
        store.gatherers.append(self._buckets.flush)
        feed.on(Deal, self._add_deal)
        feed.on(IndexPriced, self._add_price)

    def first_time(self, name: str) -> int:
        """When the first deal or price came, or FOREVER."""
        self._buckets.flush()
        return self._buckets.first_time((name,), 0)

    def since(self, name: str, start: int) -> Candle | None:
        self._buckets.flush()
        total = self._buckets.total((name,), max(start, 0), FOREVER)
        return None if total is None else Candle(*total)

    def rows(
        self, name: str, start: int, end: int, interval: int, zone: str, now: int
    ) -> list[tuple[int, Candle]]:
        """Whole intervals, from the one that holds `start` to the last that begins before `end`."""
        series = (name,)
        start = max(start, self.first_time(name))
        end = min(end or FOREVER, now + 1)
        if start > now:
            return []
        times: list[int] = []
        for edge in edges(start, interval, zone):
            times.append(edge)
            if edge >= end:
                break
            if len(times) > ROWS_MAX:
                raise TooCostlyError(f"the answer would have over {ROWS_MAX} rows")
        totals = self._buckets.totals(series, times)
        before = self._buckets.last_before(series, max(times[0], 0))
        close = 0 if before is None else Candle(*before).close
        rows: list[tuple[int, Candle]] = []
        for index, time in enumerate(times[:-1]):
            candle = Candle(*totals[index]) if index in totals else quiet_candle(close)
            rows.append((time, candle))
            close = candle.close
        return rows

    def _add_deal(self, deal: Deal, state: State) -> None:
        self._add(deal.market.name, state.time, deal.price, deal.amount)

    def _add_price(self, event: IndexPriced, state: State) -> None:
        self._add(event.name + INDEX_SUFFIX, state.time, event.price, 0)

    def _add(self, name: str, time: int, price: int, amount: int) -> None:
        candle = [price, price, price, price, amount, amount * price]
        self._buckets.add((name,), time // MICROSECONDS, candle)
