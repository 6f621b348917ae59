"""Reading an LMDB file without LMDB, and without trusting it.

LMDB believes its own pages, and reads them through a map. So a zeroed page aborts the process, and
a wrong length, a cut file or a bad sector is a bus error. Here a page is read with `pread`, and
checked before it is used. (The binding's own checker takes only a whole file at rest.)

The first two pages are heads, which commits write in turn. A head names the roots of two B-trees:
the data, and the list of free pages. A branch or a leaf is a header, the offsets of its nodes, a
gap, and the nodes, packed. A large value lies on pages of its own. LMDB 1.0 has a longer header
than 0.9, counts offsets from its end, and pads a key to an even length.
"""

import errno
import mmap
import os
import struct
import sys
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

DEPTH_MAX = 32
PAST_EVERY_KEY = b"\xff" * 512

# By the length of a page's header: LMDB's mark, and its format.
_MAGICS = {16: struct.pack("=II", 0xBEEFC0DE, 1), 24: struct.pack("=II", 0xBEEFC0DE, 3)}
_HEAD = struct.Struct("=8s16xIH34xQ4xH34xQQQ")
_HEADER_END = struct.Struct("=HHH")  # the kind of page, and where its gap starts and ends
_NODE = struct.Struct("=IHH")  # the value's length or a child's number, flags, the key's length
_NUMBER = struct.Struct("=Q")
_PAGE_SIZES = [2**n for n in range(9, 17)]
_BRANCH, _LEAF, _LARGE = 1, 2, 4
_IS_LARGE, _INTEGER_KEYS = 1, 8
_NO_PAGE = 2**64 - 1


class PageError(Exception):
    """It says what is wrong with the file."""


class Head(NamedTuple):
    commit: int
    root: int
    free_root: int
    last_page: int


class Large(NamedTuple):
    page: int
    size: int


class Leaf(NamedTuple):
    """The keys from `low` to before `high`. With a `fault`, only those that came before it."""

    nodes: list[tuple[bytes, bytes | Large]]
    fault: str
    low: bytes
    high: bytes


class Pages:
    """Beside a writer, only a read transaction keeps the pages of a tree from being reused."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("rb", buffering=0)
        self._header, self.page_bytes = self._layout()
        self._base = 0 if self._header == 16 else self._header

    def close(self) -> None:
        self._file.close()

    def file_bytes(self) -> int:
        return os.fstat(self._file.fileno()).st_size

    def head(self, commit: int) -> Head:
        """The head that this commit wrote, or a later one in its place."""
        turn = commit % 2
        place = turn * self.page_bytes + self._header
        data = self._read(place, _HEAD.size)
        while data != (again := self._read(place, _HEAD.size)):  # it was being written
            data = again
        magic, size, free_flags, free_root, flags, root, last_page, commit = _HEAD.unpack(data)
        expected = (_MAGICS[self._header], self.page_bytes, _INTEGER_KEYS, 0)
        if (magic, size, free_flags & 0x7E, flags) != expected or (commit and commit % 2 != turn):
            raise PageError("has a broken head")
        return Head(commit, root, free_root, last_page)

    def leaves(self, head: Head, start: bytes = b"") -> Iterator[Leaf]:
        """From the leaf that would hold `start` on. A broken branch counts as one broken leaf."""
        if head.root != _NO_PAGE:
            yield from self._below(head.root, head, start, b"", PAST_EVERY_KEY)

    def nodes(self, head: Head, start: bytes = b"") -> Iterator[tuple[bytes, bytes | Large]]:
        """From the key `start` on, up to the first fault."""
        for leaf in self.leaves(head, start):
            yield from leaf.nodes if start <= leaf.low else (n for n in leaf.nodes if n[0] >= start)
            if leaf.fault:
                raise PageError(leaf.fault)

    def value(self, stored: bytes | Large) -> bytes:
        if isinstance(stored, bytes):
            return stored
        return self._read(stored.page * self.page_bytes + self._header, stored.size)

    def check_ends(self, head: Head) -> None:
        """The first leaf and the last."""
        for start in (b"", PAST_EVERY_KEY):
            if (leaf := next(self.leaves(head, start), None)) and leaf.fault:
                raise PageError(leaf.fault)

    def check_free_list(self, head: Head) -> None:
        """Every commit reads it, and then writes over the pages that it names."""
        if head.free_root == _NO_PAGE:
            return
        for leaf in self._below(head.free_root, head, b"", b"", PAST_EVERY_KEY, is_free=True):
            if leaf.fault:
                raise PageError(leaf.fault)
            for _, stored in leaf.nodes:
                data = self.value(stored)
                count, *rest = memoryview(data[: len(data) // 8 * 8] or bytes(8)).cast("Q")
                if count > len(rest) or not all(2 <= n <= head.last_page for n in rest[:count]):
                    raise PageError("has a broken list of free pages")

    def loose_nodes(self, number: int) -> list[tuple[bytes, bytes | Large]]:
        """Whatever looks like a node, if the page looks at all like a leaf, in a tree or not."""
        size, length = self.page_bytes, self.file_bytes()
        try:
            page = self._read(number * size, min(size, length - number * size)).ljust(size, b"\0")
        except PageError:
            return []
        kind, lower, _ = _HEADER_END.unpack_from(page, self._header - _HEADER_END.size)
        is_numbered = _NUMBER.unpack_from(page)[0] == number
        if kind != _LEAF and (kind in (_BRANCH, _LARGE) or not is_numbered):
            return []
        nodes = []
        for place in range(self._header, size, 2):
            try:
                offset = self._base + int.from_bytes(page[place : place + 2], sys.byteorder)
                _require(offset > place)
                nodes.append(self._node(page, offset, length // size)[:2])
            except (ValueError, struct.error, PageError):
                if place >= self._base + lower:  # the count may be too low, so it is not the end
                    break
        return nodes

    def _below(
        self,
        number: int,
        head: Head,
        start: bytes,
        low: bytes,
        high: bytes,
        depth: int = 0,
        is_free: bool = False,
    ) -> Iterator[Leaf]:
        leaf, children = self._page(number, head, low, high, is_free)
        if leaf.fault or not children:
            yield leaf
        elif depth == DEPTH_MAX:
            yield leaf._replace(fault=f"is broken at page {number}")
        else:
            keys = [key for key, _ in children]
            for n in range(max(bisect_right(keys, start) - 1, 0), len(keys)):
                end = keys[n + 1] if n + 1 < len(keys) else high
                yield from self._below(
                    children[n][1], head, start, keys[n], end, depth + 1, is_free
                )

    def _page(
        self, number: int, head: Head, low: bytes, high: bytes, is_free: bool
    ) -> tuple[Leaf, list[tuple[bytes, int]]]:
        """A leaf's nodes, or a branch's children with their lowest keys."""
        nodes: list[tuple[bytes, bytes | Large]] = []
        children: list[tuple[bytes, int]] = []
        fault, size, base = "", self.page_bytes, self._base
        is_reversed = is_free and sys.byteorder == "little"
        try:
            _require(number <= head.last_page)
            page = self._read(number * size, size)
            kind, lower, upper = _HEADER_END.unpack_from(page, self._header - _HEADER_END.size)
            count, upper = (base + lower - self._header) // 2, base + upper
            _require(_NUMBER.unpack_from(page)[0] == number)
            _require(kind in (_BRANCH, _LEAF) and count > 0 and base + lower <= upper)
            used, before = 0, None
            for offset in struct.unpack_from(f"={count}H", page, self._header):
                offset += base
                if kind == _LEAF:
                    key, stored, end = self._node(page, offset, head.last_page)
                else:
                    child, child_high, length = _NODE.unpack_from(page, offset)
                    end = offset + _NODE.size + length
                    key = page[end - length : end]
                if is_reversed:
                    key = key[::-1]
                if kind == _BRANCH and before is None:
                    key = low
                is_in_order = low <= key < high if before is None else before < key < high
                if not (is_in_order and upper <= offset and end <= size):
                    raise ValueError
                if kind == _LEAF:
                    nodes.append((key, stored))
                else:
                    children.append((key, child | child_high << 32))
                used, before = used + ((end - offset + 1) & ~1), key
            _require(upper + used == size)  # or else a node is lost
        except (ValueError, struct.error):
            fault = f"is broken at page {number}"
        except PageError as error:
            fault = str(error)
        return Leaf(nodes, fault, low, high), children

    def _node(self, page: bytes, offset: int, last_page: int) -> tuple[bytes, bytes | Large, int]:
        """The key and the value of a leaf's node, and where it ends."""
        size, flags, length = _NODE.unpack_from(page, offset)
        place = offset + _NODE.size + length
        key = page[place - length : place]
        if self._base:
            place += length & 1
        if not flags:
            return key, page[place : place + size], place + size
        (number,) = _NUMBER.unpack_from(page, place)
        _require(flags == _IS_LARGE and number <= last_page)
        return key, self._large(number, size), place + (24 if self._base else 8)

    def _large(self, number: int, size: int) -> Large:
        place = number * self.page_bytes
        header = self._read(place, self._header)
        kind, pages = struct.unpack_from("=HI", header, self._header - _HEADER_END.size)
        is_long_enough = self._header + size <= pages * self.page_bytes
        if (_NUMBER.unpack_from(header)[0], kind, is_long_enough) != (number, _LARGE, True):
            raise PageError(f"is broken at page {number}")
        if place + self._header + size > self.file_bytes():
            raise PageError("is cut short")
        return Large(number, size)

    def _read(self, place: int, size: int) -> bytes:
        try:
            data = os.pread(self._file.fileno(), size, min(place, 2**62))
        except OSError as error:
            if error.errno not in (errno.EIO, errno.EBADMSG):
                raise
            raise PageError(f"cannot be read at byte {place} ({error.strerror})") from None
        if len(data) < size:
            raise PageError("is cut short")
        return data

    def _layout(self) -> tuple[int, int]:
        """The lengths of a header and of a page, from whichever head is left."""
        for place in (*_PAGE_SIZES, 0):
            for header, expected in _MAGICS.items():
                with suppress(PageError):
                    magic, size, *_ = _HEAD.unpack(self._read(place + header, _HEAD.size))
                    if magic == expected and size in _PAGE_SIZES and place in (0, size):
                        return header, size
        return 16, mmap.PAGESIZE


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError
