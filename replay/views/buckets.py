"""Values over time, summed up in buckets of several widths. Times here are in seconds.

Buckets are aligned in UTC and know no zone. Any range, such as a local day of 23 hours that starts
at half past, is pieced together from a few of them. So a change of zone rewrites nothing.
"""
# Compiled by mypyc.

from bisect import bisect_right
from collections.abc import Callable
from typing import Final

from tapebook.replay.views.keys import AFTER, Parts, key_of, name_at, number_at, number_key
from tapebook.replay.views.store import Store, decode_row, encode_row

MINUTE: Final = 60
# Every time zone's days, and so all longer klines, begin on a multiple of this.
QUARTER_HOUR: Final = 900
HOUR: Final = 3_600
DAY: Final = 86_400
# An open end. It is a whole number of days, so that no fine buckets are read to reach it.
FOREVER: Final = DAY * 2**24

Value = list[int]


def spans(start: int, end: int, widths: list[int]) -> list[tuple[int, int, int]]:
    """Cover a range with runs of the widest buckets, as (width, start, end) in order of time."""
    if start >= end:
        return []
    width, finer = widths[0], widths[1:]
    if not finer:
        return [(width, start, end)]
    low, high = start + -start % width, end - end % width
    if low >= high:
        return spans(start, end, finer)
    return [*spans(start, low, finer), (width, low, high), *spans(high, end, finer)]


class Buckets:
    """`widths` go from wide to fine. `join(earlier, later)` makes a new value of two."""

    def __init__(
        self, store: Store, name: str, widths: list[int], join: Callable[[Value, Value], Value]
    ) -> None:
        self._table = store.table(name)
        self._widths = widths
        self._finest = widths[-1]
        self._join = join
        self._waiting: dict[tuple[Parts, int], Value] = {}  # in order of time

    def add(self, series: Parts, time: int, value: Value) -> None:
        place = (series, time - time % self._finest)
        earlier = self._waiting.get(place)
        self._waiting[place] = value if earlier is None else self._join(earlier, value)

    def flush(self) -> None:
        """Its owner calls this before a read, and before a commit."""
        waiting, self._waiting = self._waiting, {}
        joined: dict[bytes, Value] = {}
        for (series, time), value in waiting.items():
            prefix = key_of(series)
            for width in self._widths:
                key = prefix + number_key(width) + number_key(time - time % width)
                earlier = joined.get(key)
                if earlier is None and (stored := self._table.get(key)) is not None:
                    earlier = decode_row(stored)
                joined[key] = value if earlier is None else self._join(earlier, value)
        for key, value in joined.items():
            self._table.put(key, encode_row(value))

    def total(self, series: Parts, start: int, end: int) -> Value | None:
        prefix = key_of(series)
        total: Value | None = None
        for width, low, high in spans(start, end, self._widths):
            run = prefix + number_key(width)
            for _, stored in self._table.scan(run + number_key(low), run + number_key(high)):
                value = decode_row(stored)
                total = value if total is None else self._join(total, value)
        return total

    def totals(self, series: Parts, edges: list[int]) -> dict[int, Value]:
        """The total from each edge to the next, by the first's index. Quiet ones cost nothing."""
        totals: dict[int, Value] = {}
        time = self.first_time(series, edges[0])
        while time < edges[-1]:
            index = bisect_right(edges, time) - 1
            total = self.total(series, edges[index], edges[index + 1])
            if total is not None:
                totals[index] = total
            time = self.first_time(series, edges[index + 1])
        return totals

    def first_time(self, series: Parts, start: int) -> int:
        """When the first value from `start` on came, or FOREVER."""
        run = key_of(series) + number_key(self._finest)
        found = self._table.first(run + number_key(start), run + AFTER)
        return FOREVER if found is None else number_at(found[0], len(run))

    def last_before(self, series: Parts, end: int) -> Value | None:
        run = key_of(series) + number_key(self._finest)
        found = self._table.last(run, run + number_key(end))
        return None if found is None else decode_row(found[1])

    def names_under(self, parts: Parts) -> list[str]:
        """Each name that follows these parts in some series, sorted."""
        prefix = low = key_of(parts)
        names: list[str] = []
        while (found := self._table.first(low or b"\x00", prefix + AFTER)) is not None:
            names.append(name_at(found[0], len(prefix)))
            low = prefix + key_of((names[-1],)) + AFTER
        return sorted(names)
