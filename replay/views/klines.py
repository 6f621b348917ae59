"""Candles of each market's deals and of each index's prices. Times here are in seconds."""
# Compiled by mypyc.

from typing import Final, NamedTuple

from tapebook.engine.events import Deal, IndexPriced
from tapebook.engine.settings import INDEX_SUFFIX
from tapebook.engine.state import State
from tapebook.engine.terms import BID, MICROSECONDS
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
    deals: int = 0
    bought_volume: int = 0  # by takers
    bought_deal: int = 0


def quiet_candle(price: int) -> Candle:
    return Candle(price, price, price, price, 0, 0)


def _join(earlier: Value, later: Value) -> Value:
    return [
        earlier[0], later[1], max(earlier[2], later[2]),
        min(earlier[3], later[3]), earlier[4] + later[4], earlier[5] + later[5],
        earlier[6] + later[6], earlier[7] + later[7], earlier[8] + later[8],
    ]  # fmt: skip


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

    def close_before(self, name: str, time: int) -> int:
        self._buckets.flush()
        before = self._buckets.last_before((name,), max(time, 0))
        return 0 if before is None else Candle(*before).close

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
        close = self.close_before(name, times[0])
        rows: list[tuple[int, Candle]] = []
        for index, time in enumerate(times[:-1]):
            candle = Candle(*totals[index]) if index in totals else quiet_candle(close)
            rows.append((time, candle))
            close = candle.close
        return rows

    def page(
        self, name: str, start: int | None, end: int, interval: int, zone: str, now: int, limit: int
    ) -> list[tuple[int, Candle]]:
        """The first rows that begin at `start` or later, or with none the last before `end`."""
        end = min(end or now + 1, now + 1)
        # Wide enough for a row that began too early, months of 31 days and days of 25 hours.
        span = (limit + 2) * interval * 31 // 30 + HOUR
        if start is None:
            return self.rows(name, max(end - span, 0), end, interval, zone, now)[-limit:]
        low = max(start, self.first_time(name))
        rows = self.rows(name, low, min(end, low + span), interval, zone, now)
        return [row for row in rows if row[0] >= start][:limit]

    def _add_deal(self, deal: Deal, state: State) -> None:
        price, amount = deal.price, deal.amount
        money, bought = amount * price, 1 if deal.side == BID else 0
        candle = [price, price, price, price, amount, money, 1, bought and amount, bought and money]
        self._buckets.add((deal.market.name,), state.time // MICROSECONDS, candle)

    def _add_price(self, event: IndexPriced, state: State) -> None:
        candle = list(quiet_candle(event.price))
        self._buckets.add((event.name + INDEX_SUFFIX,), state.time // MICROSECONDS, candle)
