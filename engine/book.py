"""One side of an order book, in price-time order.

A level is a linked queue, so an order joins or leaves in constant time. Levels are found by price
in a dict, and kept in order in short sorted runs with the best last, so that opening or closing one
costs two binary searches and moves a bounded number of pointers. This is sortedcontainers' scheme,
written here because real flow opens a level for every other order and that library stays
interpreted.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Final

from tapebook.engine.terms import BID, HIDDEN

if TYPE_CHECKING:
    from tapebook.engine.market import Order

RUN_LENGTH_MAX: Final = 256


class Level:
    def __init__(self, price: int, rank: int) -> None:
        self.price = price
        self.rank = rank  # higher is better, on either side
        self.first: Order | None = None
        self.last: Order | None = None
        self.count = 0
        self.shown = 0  # lots left in the orders that are not hidden


class BookSide:
    def __init__(self, side: int) -> None:
        self.side = side
        self.count = 0
        self.best: Level | None = None
        self.by_price: dict[int, Level] = {}
        self._runs: list[list[Level]] = []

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
        for run in reversed(self._runs):
            yield from reversed(run)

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
        level = self.by_price.get(order.price)
        if level is None:
            level = self._open_level(order.price)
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
        if not order.option & HIDDEN:
            level.shown += order.left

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
        if not order.option & HIDDEN:
            level.shown -= order.left
        if level.count == 0:
            self._close_level(level)

    def _open_level(self, price: int) -> Level:
        level = Level(price, price if self.side == BID else -price)
        self.by_price[price] = level
        if self._runs:
            index = self._run_index(level.rank)
            run = self._runs[index]
            run.insert(_position(run, level.rank), level)
            if len(run) > RUN_LENGTH_MAX:
                half = RUN_LENGTH_MAX // 2
                self._runs[index : index + 1] = [run[:half], run[half:]]
        else:
            self._runs.append([level])
        self.best = self._runs[-1][-1]
        return level

    def _close_level(self, level: Level) -> None:
        del self.by_price[level.price]
        index = self._run_index(level.rank)
        run = self._runs[index]
        run.pop(_position(run, level.rank))
        if not run:
            self._runs.pop(index)
        self.best = self._runs[-1][-1] if self._runs else None

    def _run_index(self, rank: int) -> int:
        low, high = 0, len(self._runs) - 1
        while low < high:
            middle = (low + high) >> 1
            if self._runs[middle][-1].rank < rank:
                low = middle + 1
            else:
                high = middle
        return low


def _position(run: list[Level], rank: int) -> int:
    low, high = 0, len(run)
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
    if level is not None and not order.option & HIDDEN:
        level.shown -= amount
