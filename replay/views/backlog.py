"""Numbers on their way into the indexes, gathered by the first part of their key: mostly a user.

A trade adds to seven of a user's indexes. With many users, writing each of those at every flush
would cost more than all the other work. So a flush appends to one stored row for each user, and the
indexes get its numbers when that row is full, or when a query reads them.

A row is msgpack, with a list for each flush. That holds, in turns, a label and its numbers. A label
is an index's place, and then the rest of a key.
"""
# Compiled by mypyc.

from array import array
from collections.abc import Callable
from itertools import islice
from typing import Any, Final

import msgspec

from tapebook.replay.views.errors import UnusableViewsError
from tapebook.replay.views.keys import AFTER, Parts, key_of
from tapebook.replay.views.store import Store

ROW_BYTES: Final = 2_000  # LMDB would give a longer one a page of its own
_NUMBER_BYTES: Final = 9  # roughly, with its share of a label
_SETTLED_A_FLUSH: Final = 1_000
_MALFORMED: Final = "a row of the backlog is malformed"

_pack: Final = msgspec.msgpack.Encoder().encode
_unpack: Final = msgspec.msgpack.Decoder().decode
_split: Final = msgspec.msgpack.Decoder(list[msgspec.Raw]).decode

Insert = Callable[[bytes, list[int]], None]


class _Tail:
    """What follows the first part of a key. Many users have the same."""

    def __init__(self, index: int, rest: Parts) -> None:
        self.index = index
        self.key = key_of(rest)
        self.label = msgspec.Raw(_pack((index, *rest)))
        self.numbers: list[object] = []  # only while one user's are sorted out


class Backlog:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._table = store.table("backlog")
        self._inserts: list[Insert] = []  # stored rows name an index by its place here
        self._places: list[dict[Parts, int]] = []
        self._tails: list[_Tail] = []
        self._waiting: dict[Any, Any] = {}  # a tail's place and a number, in turns
        store.gatherers.append(self._flush)

    def join(self, insert: Insert) -> int:
        """`insert(key, numbers)` gets each key's numbers in the order in which they were added."""
        self._inserts.append(insert)
        self._places.append({})
        return len(self._inserts) - 1

    def add(self, index: int, first: int | str, rest: Parts, number: int) -> None:
        place = self._places[index].get(rest)
        if place is None:
            place = self._places[index][rest] = len(self._tails)
            self._tails.append(_Tail(index, rest))
        entries = self._waiting.get(first)
        if entries is None:
            entries = self._waiting[first] = array("Q")
        entries.append(place)
        entries.append(number)

    def settle(self, first: int | str) -> None:
        """Call it before reading any key that begins with this part."""
        prefix, entries = key_of((first,)), self._waiting.pop(first, None)
        self._hand_on(prefix, self._table.get(prefix) or b"", entries)

    def settle_all(self) -> None:
        self._store.flush()
        low = b"\x00"
        while rows := list(islice(self._table.scan(low, AFTER), _SETTLED_A_FLUSH)):
            for prefix, row in rows:
                self._hand_on(prefix, row, None)
            self._store.flush()
            low = rows[-1][0] + b"\x00"

    def _flush(self) -> None:
        waiting, self._waiting = self._waiting, {}
        for first, entries in waiting.items():
            prefix = key_of((first,))
            row = self._table.get(prefix) or b""
            if len(row) + len(entries) // 2 * _NUMBER_BYTES > ROW_BYTES:
                self._hand_on(prefix, row, entries)
                continue
            line: list[object] = []
            for tail in self._sorted_out(entries):
                line.append(tail.label)
                line.append(tail.numbers)
                tail.numbers = []
            self._table.put(prefix, _pack([*_lines(row), line]))
        self._tails = []
        for places in self._places:
            places.clear()

    def _sorted_out(self, entries: Any) -> list[_Tail]:
        values: list[Any] = entries.tolist()
        touched: list[_Tail] = []
        for at in range(0, len(values), 2):
            place: int = values[at]
            tail = self._tails[place]
            if not tail.numbers:
                touched.append(tail)
            tail.numbers.append(values[at + 1])
        return touched

    def _hand_on(self, prefix: bytes, row: bytes, entries: Any) -> None:
        by_key: dict[tuple[int, bytes], list[Any]] = {}
        if row:
            self._table.put(prefix, b"")
            self._read(row, by_key)
        if entries is not None:
            for tail in self._sorted_out(entries):
                by_key.setdefault((tail.index, tail.key), []).extend(tail.numbers)
                tail.numbers = []
        for (index, key), numbers in by_key.items():
            self._inserts[index](prefix + key, numbers)

    def _read(self, row: bytes, by_key: dict[tuple[int, bytes], list[Any]]) -> None:
        try:
            for line in _unpack(row):
                for at in range(0, len(line), 2):
                    index, *rest = line[at]
                    if not (0 <= index < len(self._inserts) and array("Q", line[at + 1])):
                        raise ValueError
                    by_key.setdefault((index, key_of(tuple(rest))), []).extend(line[at + 1])
        except (msgspec.DecodeError, ValueError, TypeError, LookupError, OverflowError):
            raise UnusableViewsError(_MALFORMED) from None


def _lines(row: bytes) -> list[msgspec.Raw]:
    try:
        return _split(row) if row else []
    except msgspec.DecodeError:
        raise UnusableViewsError(_MALFORMED) from None
