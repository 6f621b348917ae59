"""Rows by number. Each begins with a time, and a higher number never has an earlier one."""
# Compiled by mypyc.

from typing import Any, Final, NamedTuple

from tapebook.replay.views.blocks import Blocks
from tapebook.replay.views.errors import UnusableViewsError
from tapebook.replay.views.keys import NUMBER_MAX
from tapebook.replay.views.store import Store, decode_row, encode_row

BLOCK_ROWS: Final = 32
WAITING_ROWS: Final = 16_384


class Period(NamedTuple):
    """In microseconds. It includes its start and excludes its end, and 0 is open."""

    start: int = 0
    end: int = 0


class Window(NamedTuple):
    """A page in rising order: the first rows of the period from an id on, or else its last."""

    limit: int
    is_first: bool
    from_id: int = 0
    period: Period = Period()

    def cut(self, rising: list[Any]) -> list[Any]:
        return rising[: self.limit] if self.is_first else rising[-self.limit :]


class Rows:
    def __init__(self, store: Store, name: str) -> None:
        self._blocks = Blocks(store, name, BLOCK_ROWS)
        self._waiting: dict[int, bytes] = {}
        last = self._blocks.block_for(b"", NUMBER_MAX)
        self._last = 0 if last is None else last.numbers[-1]
        store.gatherers.append(self._flush)
        store.tidiers.append(self._flush_if_many)

    def put(self, number: int, row: object) -> None:
        self._waiting[number] = encode_row(row)
        self._last = max(self._last, number)

    def find(self, number: int) -> list[Any] | None:
        row = self._waiting.get(number)
        if row is None and 0 <= number <= self._last:
            block = self._blocks.block_for(b"", number)
            row = None if block is None else block.find(number)
        return None if row is None else decode_row(row)

    def get(self, number: int) -> list[Any]:
        """A row that a stream names, and that must therefore be there."""
        row = self.find(number)
        if row is None:
            raise UnusableViewsError("a row is missing")
        return row

    def last_number(self) -> int:
        return self._last

    def numbers_in(self, period: Period) -> tuple[int, int]:
        """The period's rows are those from the first number to before the second."""
        end = self.last_number() + 1
        if period.end:
            end = self._first_at(period.end, end)
        return (self._first_at(period.start, end) if period.start else 0), end

    def numbers_for(self, window: Window) -> tuple[int, int]:
        low, high = self.numbers_in(window.period)
        return min(max(low, window.from_id), high), high

    def _first_at(self, time: int, high: int) -> int:
        self._flush()
        low = 0
        while low < high:
            middle = (low + high) // 2
            block = self._blocks.block_for(b"", middle)
            if block is None or decode_row(block.rows[block.place_of(middle)])[0] >= time:
                high = middle
            else:
                low = middle + 1
        return low

    def _flush_if_many(self) -> None:
        if len(self._waiting) >= WAITING_ROWS:
            self._flush()

    def _flush(self) -> None:
        if self._waiting:
            waiting, self._waiting = self._waiting, {}
            self._blocks.write(b"", waiting)
