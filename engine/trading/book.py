"""One side of an order book, in price-time order.

A level is a linked queue, so an order joins or leaves it in constant time. Levels are kept in short
sorted runs with the best last, so that finding one costs two binary searches, and opening or
closing one moves a bounded number of pointers. This is sortedcontainers' scheme, written here
because real flow opens a level for every other order and that library stays interpreted.

A run also sums its levels, when it is asked to, so that a walk can step over the whole of it.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Final

from tapebook.engine.terms import BID, HIDDEN

if TYPE_CHECKING:
    from mypy_extensions import i64

    from tapebook.engine.market import Order

RUN_LENGTH_MAX: Final = 256


class Level:
    def __init__(self, price: int, rank: int, run: "Run") -> None:
        self.run = run
        self.price = price
        self.rank = rank  # higher is better, on either side
        self.first: Order | None = None
        self.last: Order | None = None
        self.count = 0
        self.lots = 0
        self.shown = 0  # lots left in the orders that are not hidden


class Run:
    def __init__(self) -> None:
        self.levels: list[Level] = []  # the best last
        self.is_stale = True
        self.lots = 0
        self.deal = 0
        self.shown: list[Level] = []

    def summed(self) -> "Run":
        if self.is_stale:
            self.is_stale = False
            self.lots = self.deal = 0
            for level in self.levels:
                self.lots += level.lots
                self.deal += level.lots * level.price
            self.shown = [level for level in self.levels if level.shown]
        return self


class BookSide:
    def __init__(self, side: int) -> None:
        self.side = side
        self.count = 0
        self.best: Level | None = None
        self.level_count = 0
        self.runs: list[Run] = []  # the best last
        self._hidden = 0

    def is_reached_by(self, price: int) -> bool:
        """Whether an order from the other side at `price` would cross. Price 0 is any price."""
        best = self.best
        return best is not None and self.is_within(best.price, price)

    def is_within(self, resting_price: int, limit: int) -> bool:
        if self.side == BID:
            return resting_price >= limit
        return resting_price <= limit or limit == 0

    def levels(self) -> Iterator[Level]:
        """Best first."""
        for run in reversed(self.runs):
            yield from reversed(run.levels)

    def shown_levels(self) -> Iterator[Level]:
        for run in reversed(self.runs):
            yield from reversed(run.summed().shown if self._hidden else run.levels)

    def shown_at(self, price: int) -> int:
        rank = self._rank(price)
        levels = self.runs[self._run_index(rank)].levels if self.runs else []
        place = _position(levels, rank)
        return levels[place].shown if _holds(levels, place, rank) else 0

    def orders(self, offset: int = 0) -> Iterator["Order"]:
        """In order of priority."""
        for level in self.levels():
            if offset >= level.count:
                offset -= level.count
                continue
            order = level.first
            while order is not None:
                if offset:
                    offset -= 1
                else:
                    yield order
                order = order.behind

    def add(self, order: "Order") -> None:
        level = self._level_for(order.price)
        last = level.last
        if last is None:
            level.first = order
        else:
            last.behind = order
        order.ahead = last
        order.level = level
        level.last = order
        level.count += 1
        self.count += 1
        _count(level, order, order.left)
        if order.option & HIDDEN:
            self._hidden += 1

    def remove(self, order: "Order") -> None:
        level = order.level
        assert level is not None
        ahead, behind = order.ahead, order.behind
        if ahead is None:
            level.first = behind
        else:
            ahead.behind = behind
        if behind is None:
            level.last = ahead
        else:
            behind.ahead = ahead
        order.level = None
        order.ahead = None
        order.behind = None
        level.count -= 1
        self.count -= 1
        _count(level, order, -order.left)
        if order.option & HIDDEN:
            self._hidden -= 1
        if level.count == 0:
            self._close_level(level)

    def _rank(self, price: int) -> int:
        return price if self.side == BID else -price

    def _level_for(self, price: int) -> Level:
        """It is opened if there is none."""
        rank = self._rank(price)
        if not self.runs:
            self.runs.append(Run())
        index = self._run_index(rank)
        run = self.runs[index]
        place = _position(run.levels, rank)
        if _holds(run.levels, place, rank):
            return run.levels[place]
        level = Level(price, rank, run)
        run.levels.insert(place, level)
        self.level_count += 1
        if len(run.levels) > RUN_LENGTH_MAX:
            self._split(index)
        if self.best is None or rank > self.best.rank:
            self.best = level
        return level

    def _split(self, index: int) -> None:
        run, better, half = self.runs[index], Run(), RUN_LENGTH_MAX // 2
        run.levels, better.levels = run.levels[:half], run.levels[half:]
        run.is_stale = True
        for level in better.levels:
            level.run = better
        self.runs.insert(index + 1, better)

    def _close_level(self, level: Level) -> None:
        self.level_count -= 1
        run = level.run
        if len(run.levels) == 1:
            self.runs.pop(self._run_index(level.rank))
        run.levels.pop(_position(run.levels, level.rank))
        if run.shown:
            run.shown = []  # or the closed level and its run would be a cycle
        if level is self.best:
            self.best = self.runs[-1].levels[-1] if self.runs else None

    def _run_index(self, rank: int) -> int:
        low, high = 0, len(self.runs) - 1
        while low < high:
            middle = (low + high) >> 1
            if self.runs[middle].levels[-1].rank < rank:
                low = middle + 1
            else:
                high = middle
        return low


def _holds(run: list[Level], place: int, rank: int) -> bool:
    return place < len(run) and run[place].rank == rank


def _position(run: list[Level], rank: int) -> int:
    low: i64 = 0
    high: i64 = len(run)
    while low < high:
        middle = (low + high) >> 1
        if run[middle].rank < rank:
            low = middle + 1
        else:
            high = middle
    return low


def shrink(order: "Order", amount: int) -> None:
    """Take `amount` off what is left of an order, which keeps its place if it has one."""
    order.left -= amount
    level = order.level
    if level is not None:
        _count(level, order, -amount)


def _count(level: Level, order: "Order", lots: int) -> None:
    level.run.is_stale = True
    level.lots += lots
    if not order.option & HIDDEN:
        level.shown += lots
