"""Rows by number. Each begins with a time, and a higher number never has an earlier one."""
# Compiled by mypyc.

from typing import Any, Final, NamedTuple

from tapebook.replay.views.errors import UnusableViewsError
from tapebook.replay.views.keys import AFTER, number_at, number_key
from tapebook.replay.views.store import Store, decode_row, encode_row

_FIRST_KEY: Final = number_key(0)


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
        self._table = store.table(name)

    def put(self, number: int, row: object) -> None:
        self._table.put(number_key(number), encode_row(row))

    def find(self, number: int) -> list[Any] | None:
        value = self._table.get(number_key(number)) if number >= 0 else None
        return None if value is None else decode_row(value)

    def get(self, number: int) -> list[Any]:
        """A row that a stream names, and that must therefore be there."""
        row = self.find(number)
        if row is None:
            raise UnusableViewsError("a row is missing")
        return row

    def last_number(self) -> int:
        found = self._table.last(_FIRST_KEY, AFTER)
        return 0 if found is None else number_at(found[0], 0)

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
        low = 0
        while low < high:
            middle = (low + high) // 2
            found = self._table.first(number_key(middle), AFTER)
            if found is None or decode_row(found[1])[0] >= time:
                high = middle
            else:
                low = middle + 1
        return low
