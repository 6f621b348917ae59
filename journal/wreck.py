"""The records that are left in an LMDB file with broken or missing pages.

Where the tree is broken, every page of the file is searched for the leaves that it led to. That
also finds older copies of a leaf, which a commit leaves behind. So the caller proves each record.
"""

import heapq
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from tapebook.journal.checked import IDENTITY_KEY, KEY
from tapebook.journal.errors import DamageError
from tapebook.journal.pages import PAST_EVERY_KEY, Large, Leaf, PageError, Pages
from tapebook.journal.records import Record, decode_unchained


class Wreck:
    def __init__(self, path: Path) -> None:
        self._pages = Pages(path)
        self.is_end_known = False  # settled once `records` has been read to its end

    def close(self) -> None:
        self._pages.close()

    def ids(self) -> Iterator[bytes]:
        for number in self._numbers():
            for key, stored in self._pages.loose_nodes(number):
                if key == IDENTITY_KEY and isinstance(stored, bytes) and len(stored) == 20:
                    yield stored[4:]

    def records(self, first: int) -> Iterator[Record]:
        """From about that sequence on, in order."""
        for leaf in self._leaves(KEY.pack(first, False)):
            self.is_end_known = not leaf.fault
            yield from self._loose(leaf) if leaf.fault else self._records_of(leaf.nodes)

    def _leaves(self, start: bytes) -> Iterator[Leaf]:
        try:
            return self._pages.leaves(max(self._pages.head(0), self._pages.head(1)), start)
        except PageError as error:  # the lost head may be the newer one
            return iter([Leaf([], str(error), start, PAST_EVERY_KEY)])

    def _loose(self, gap: Leaf) -> Iterator[Record]:
        waiting: list[Record] = []
        for low, high, number in self._index:
            if low < gap.high and high >= gap.low:
                while waiting and _key(waiting[0]) < low:
                    yield heapq.heappop(waiting)
                for record in self._decodable(number):
                    if gap.low <= _key(record) < gap.high:
                        heapq.heappush(waiting, record)
        yield from sorted(waiting)

    @cached_property
    def _index(self) -> list[tuple[bytes, bytes, int]]:
        """The lowest and the highest key of each page that looks like a leaf, and its number."""
        index = []
        for number in self._numbers():
            if keys := [key for key, _ in self._pages.loose_nodes(number) if len(key) == KEY.size]:
                index.append((min(keys), max(keys), number))
        return sorted(index)

    def _decodable(self, number: int) -> Iterator[Record]:
        for record in self._records_of(self._pages.loose_nodes(number)):
            with suppress(DamageError):
                decode_unchained(record)
                yield record

    def _records_of(self, nodes: list[tuple[bytes, bytes | Large]]) -> Iterator[Record]:
        for key, stored in nodes:
            if len(key) == KEY.size:
                last, is_seal = KEY.unpack(key)
                try:
                    yield Record(last, is_seal, self._pages.value(stored))
                except PageError:
                    yield Record(last, is_seal, b"")

    def _numbers(self) -> range:
        return range(2, -(-self._pages.file_bytes() // self._pages.page_bytes))


def _key(record: Record) -> bytes:
    return KEY.pack(record.last, record.is_seal)
