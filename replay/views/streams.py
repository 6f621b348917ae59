"""Sorted sets of row numbers, one for each combination of what a query can filter by.

A page merges the streams that match its filter, so it never visits a row that does not. A stream
is stored in blocks. A block's key is the stream's, then a bound that none of its numbers exceeds;
the newest block has the largest bound there is.
"""
# Compiled by mypyc.

import heapq
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any, Final, NamedTuple

from tapebook.engine.terms import ANY_ACCOUNT, ASK, BID, BOTH_SIDES
from tapebook.replay.views.backlog import Backlog
from tapebook.replay.views.keys import (
    AFTER,
    LAST,
    NUMBER_BYTES,
    Parts,
    key_of,
    number_at,
    number_key,
)
from tapebook.replay.views.rows import Window
from tapebook.replay.views.store import Store

BLOCK_NUMBERS: Final = 120  # four such blocks fill a page of LMDB


class Page(NamedTuple):
    offset: int
    limit: int


class Owner(NamedTuple):
    """A filter for streams that are keyed by user, account, market and side. "" is any market."""

    user: int
    account: int = ANY_ACCOUNT
    market: str = ""
    side: int = BOTH_SIDES


class Streams:
    def __init__(self, store: Store, backlog: Backlog, name: str) -> None:
        self._table = store.table(name)
        store.stream_names.add(name)
        self._backlog = backlog
        self._index = backlog.join(self._insert)

    def add(self, first: int | str, rest: Parts, number: int) -> None:
        self._backlog.add(self._index, first, rest, number)

    def under(self, prefix: Parts) -> list[bytes]:
        """The key of each stream that begins with these parts."""
        self._backlog.settle(prefix[0])
        low = key_of(prefix)
        high = low + AFTER
        streams: list[bytes] = []
        while (found := self._table.first(low, high)) is not None:
            streams.append(found[0][:-NUMBER_BYTES])
            low = streams[-1] + AFTER
        return streams

    def of(self, owner: Owner) -> list[bytes]:
        prefix: Parts = (owner.user,)
        if owner.account != ANY_ACCOUNT:
            prefix += (owner.account, owner.market) if owner.market else (owner.account,)
        sides = [ASK, BID] if owner.side == BOTH_SIDES else [owner.side]
        market = key_of((owner.market,)) if owner.market else b""
        return [
            stream
            for stream in self.under(prefix)
            if stream.startswith(market, 2 * NUMBER_BYTES) and stream[-1] in sides
        ]

    def newest(self, streams: list[bytes], low: int, high: int) -> list[Iterator[int]]:
        """Each stream's numbers from `low` to before `high`, highest first, read on demand."""
        return [chain.from_iterable(self._blocks(stream, low, high)) for stream in streams]

    def rising(self, streams: list[bytes], low: int, high: int, window: Window) -> list[int]:
        """The window's part of the streams' numbers from `low` to before `high`."""
        if not window.is_first:
            return page_of(self.newest(streams, low, high), Page(0, window.limit))[::-1]
        sources = [chain.from_iterable(self._rising_blocks(each, low, high)) for each in streams]
        return list(islice(heapq.merge(*sources), window.limit))

    def page(self, owner: Owner, low: int, high: int, page: Page) -> list[int]:
        """The owner's numbers from `low` to before `high`, highest first."""
        return page_of(self.newest(self.of(owner), low, high), page)

    def count(self, streams: list[bytes], low: int, high: int, most: int) -> int:
        total = 0
        for stream in streams:
            for block in self._blocks(stream, low, high):
                total += len(block)
                if total >= most:
                    return most
        return total

    def _blocks(self, stream: bytes, low: int, high: int) -> Iterator[Any]:
        found = self._table.first(stream + number_key(high), stream + AFTER)
        while found is not None:
            block = array("Q", found[1])
            start = bisect_left(block, low)
            yield block[start : bisect_left(block, high)][::-1]
            found = None if start else self._table.last(stream, found[0])

    def _rising_blocks(self, stream: bytes, low: int, high: int) -> Iterator[Any]:
        for _, value in self._table.scan(stream + number_key(low), stream + AFTER):
            block = array("Q", value)
            yield block[bisect_left(block, low) : bisect_left(block, high)]
            if block[-1] >= high:
                return

    def _insert(self, stream: bytes, numbers: list[int]) -> None:
        numbers.sort()
        newest = array("Q", self._table.get(stream + LAST) or b"")
        # Orders come late: they are listed by id, and may end in any order.
        while newest and numbers and numbers[0] < newest[0]:
            key, value = self._table.covering(stream, number_key(numbers[0]))
            if key.endswith(LAST):
                break
            count = bisect_right(numbers, number_at(key, len(stream)))
            self._put(stream, key, array("Q", value), numbers[:count], BLOCK_NUMBERS // 2)
            numbers = numbers[count:]
        if numbers:
            self._put(stream, stream + LAST, newest, numbers, BLOCK_NUMBERS)

    def _put(self, stream: bytes, key: bytes, block: Any, numbers: list[int], split: int) -> None:
        """Add numbers to a block. If it overflows, blocks of `split` numbers come off its front."""
        is_late = len(block) > 0 and numbers[0] < block[-1]
        block.fromlist(numbers)
        if is_late:
            block = array("Q", sorted(block))
        start = 0
        while len(block) - start > BLOCK_NUMBERS:
            front = block[start : start + split]
            self._table.put(stream + number_key(front[-1]), front.tobytes())
            start += split
        self._table.put(key, block[start:].tobytes())


def page_of(sources: list[Iterator[int]], page: Page) -> list[int]:
    return list(islice(heapq.merge(*sources, reverse=True), page.offset, page.offset + page.limit))
