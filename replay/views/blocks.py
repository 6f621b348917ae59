"""Numbered rows of JSON, stored a few at a time and compressed.

A put into LMDB costs several times what making the row does, and neighbours have most of their text
in common. A block is lines: its numbers, and then a row for each. Its key is a prefix, and then a
bound that none of its numbers exceeds. The last under a prefix has the largest bound there is.
"""
# Compiled by mypyc.

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from typing import Any, Final

import msgspec
import zstandard

from tapebook.replay.views.errors import UnusableViewsError
from tapebook.replay.views.keys import AFTER, LAST, NUMBER_BYTES, number_at, number_key
from tapebook.replay.views.store import Store, decode_row, encode_row

_compress: Final = zstandard.ZstdCompressor(level=1).compress
_decompress: Final = zstandard.ZstdDecompressor().decompress
_decode_lines: Final = msgspec.json.Decoder().decode_lines

Join = Callable[[bytes, bytes], bytes]


class Block:
    def __init__(self, key: bytes, stored: bytes) -> None:
        self.key = key
        self.rows: list[bytes] = _text_of(stored).split(b"\n") if stored else [b"[]"]
        self.numbers: list[int] = decode_row(self.rows.pop(0))

    def place_of(self, number: int) -> int:
        """Of the first row that has this number or a higher one."""
        return bisect_left(self.numbers, number)

    def find(self, number: int) -> bytes | None:
        place = self.place_of(number)
        return self.rows[place] if self.numbers[place : place + 1] == [number] else None


class Blocks:
    """`join(old, new)` gives the row for a number that has one already."""

    def __init__(self, store: Store, name: str, size: int, join: Join | None = None) -> None:
        self.table = store.table(name)
        store.block_names.add(name)
        self._size = size
        self._join = join
        self._recent: Block | None = None

    def block_for(self, prefix: bytes, number: int) -> Block | None:
        """The one that would hold the number. None if there is nothing under the prefix."""
        block = self._recent
        is_near = block is not None and block.numbers[0] <= number <= block.numbers[-1]
        if block is None or not is_near or block.key[:-NUMBER_BYTES] != prefix:
            found = self.table.first(prefix + number_key(number), prefix + AFTER)
            block = self._recent = None if found is None else Block(found[0], found[1])
        return block

    def decoded(self, low: bytes, high: bytes) -> Iterator[tuple[list[Any], list[Any]]]:
        """The numbers and the rows of each block from one key to before another."""
        for _, stored in self.table.scan(low, high):
            rows: list[Any] = _decode_lines(_text_of(stored))
            yield rows.pop(0), rows

    def flattened(self, low: bytes, high: bytes) -> Iterator[tuple[list[Any], list[Any]]]:
        """The same for rows that are lists of integers, laid end to end, with no list for each."""
        for _, stored in self.table.scan(low, high):
            numbers, _, rows = _text_of(stored).partition(b"\n")
            yield decode_row(numbers), decode_row(rows.replace(b"]\n[", b","))

    def write(self, prefix: bytes, rows: dict[int, bytes]) -> None:
        self._recent = None
        numbers, start = sorted(rows), 0
        last = Block(prefix + LAST, self.table.get(prefix + LAST) or b"")
        while last.numbers and start < len(numbers) and numbers[start] < last.numbers[0]:
            found = self.table.covering(prefix, number_key(numbers[start]))
            if found[0] == last.key:
                break
            end = bisect_right(numbers, number_at(found[0], len(prefix)))
            self._add(Block(found[0], found[1]), numbers[start:end], rows)
            start = end
        if start < len(numbers):
            self._add(last, numbers[start:], rows)

    def _add(self, block: Block, numbers: list[int], rows: dict[int, bytes]) -> None:
        if not block.numbers or numbers[0] > block.numbers[-1]:
            self._put(block.key, block.numbers + numbers, block.rows + [rows[n] for n in numbers])
            return
        merged: dict[int, bytes] = dict(zip(block.numbers, block.rows, strict=True))
        for number in numbers:
            old, new = merged.get(number), rows[number]
            merged[number] = new if old is None or self._join is None else self._join(old, new)
        numbers = sorted(merged)
        self._put(block.key, numbers, [merged[n] for n in numbers])

    def _put(self, key: bytes, numbers: list[int], rows: list[bytes]) -> None:
        """A block may grow by half, so that a late row seldom splits it."""
        start, size = 0, self._size
        while start < len(numbers):
            end = start + size if len(numbers) - start > size + size // 2 else len(numbers)
            own = key if end == len(numbers) else key[:-NUMBER_BYTES] + number_key(numbers[end - 1])
            text = b"\n".join([encode_row(numbers[start:end]), *rows[start:end]])
            self.table.put(own, _compress(text))
            start = end


def decoded_table(store: Store, name: str) -> Iterator[tuple[bytes, Any]]:
    """Each row, under its prefix and number."""
    for key, stored in store.tables[name].scan(b"\x00", AFTER):
        block = Block(key, stored)
        for number, row in zip(block.numbers, block.rows, strict=True):
            yield key[:-NUMBER_BYTES] + number_key(number), decode_row(row)


def _text_of(stored: bytes) -> bytes:
    try:
        return _decompress(stored)
    except zstandard.ZstdError:
        raise UnusableViewsError("a block cannot be unpacked") from None
