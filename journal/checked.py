"""The live records, read through `pages.py`, so that damage is an error and never a signal.

A record's key is its last sequence (8 bytes, big-endian) and a byte that is 1 for a seal. Two
shorter keys sort before them all: the journal's identity, and how far it has been trimmed.
"""

import struct
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from tapebook.journal.errors import DamageError
from tapebook.journal.pages import Head, PageError, Pages
from tapebook.journal.records import Record

KEY = struct.Struct(">Q?")
IDENTITY_KEY = b"\x00"
TRIMMED_KEY = b"\x00\x00"


class CheckedFile:
    """Each `commit` is the id of a read transaction that the caller holds."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._pages = Pages(path)

    def close(self) -> None:
        self._pages.close()

    def check_heads(self) -> None:
        """Before LMDB opens the file."""
        if self._pages.file_bytes():
            self._head(0)
            self._head(1)

    def check_ends(self, commit: int, with_free_list: bool) -> None:
        """The pages that LMDB needs to find both ends, and to make a commit."""
        pages, head = self._pages, self._head(commit)
        size = pages.file_bytes()
        # A sound file can be short too: a page that one commit both takes and frees is never
        # written. Only reading tells the two apart.
        is_short = size < (head.last_page + 1) * pages.page_bytes
        try:
            if is_short and size % pages.page_bytes:
                raise PageError("is cut short")
            pages.check_ends(head)
            if with_free_list or is_short:
                pages.check_free_list(head)
            if is_short:
                all(pages.nodes(head))
        except PageError as error:
            raise self._damage(self._reach(head) + 1, error) from None

    def check_oldest(self, commit: int, count: int, end: bytes) -> None:
        """The leaves of the first `count` keys before `end`, and one that a trim may join them."""
        for leaf in self._pages.leaves(self._head(commit)):
            if leaf.fault:
                raise self._damage(int.from_bytes(leaf.low[:8]) or 1, leaf.fault)
            if leaf.low > end or count < 0:
                return
            count -= len(leaf.nodes)

    def get(self, commit: int, last: int, is_seal: bool) -> Record | None:
        found = self.read(commit, KEY.pack(last, is_seal), 0, 0)
        return found[0] if found and found[0][:2] == (last, is_seal) else None

    def read(self, commit: int, start: bytes, size: int, through: int) -> list[Record]:
        """From the key `start`, until they fill `size` or one is past the sequence `through`."""
        records: list[Record] = []
        try:
            for record in self._records(self._head(commit), start):
                records.append(record)
                size -= len(record.data)
                if size <= 0 or record.last > through:
                    break
        except PageError as error:
            if not records:  # or else the next read meets it
                raise self._damage(sum(KEY.unpack(start)), error) from None
        return records

    def _records(self, head: Head, start: bytes) -> Iterator[Record]:
        for key, stored in self._pages.nodes(head, start):
            if len(key) != KEY.size:
                raise PageError("holds a key that is not a sequence")
            last, is_seal = KEY.unpack(key)
            yield Record(last, is_seal, self._pages.value(stored))

    def _reach(self, head: Head) -> int:
        """The last sequence before the first fault."""
        reached = 0
        with suppress(PageError):
            for key, stored in self._pages.nodes(head):
                number = self._pages.value(stored) if key == TRIMMED_KEY else key
                reached = max(reached, int.from_bytes(number[:8]))
        return reached

    def _head(self, commit: int) -> Head:
        try:
            return self._pages.head(commit)
        except PageError as error:
            raise self._damage(1, f"cannot be opened: it {error}") from None

    def _damage(self, sequence: int, fault: object) -> DamageError:
        return DamageError(sequence, f"the file {self._path} {fault}")
