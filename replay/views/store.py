"""The views' LMDB environment: tables of checksummed values, under one open write transaction.

A `put` only goes to memory, so recording an event cannot fail halfway through a batch. Reads go
through the open transaction, so they see every put without waiting for the disk.
"""
# Compiled by mypyc.

import os
import random
from bisect import bisect_left
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any, Final
from zlib import crc32

import lmdb
import msgspec

from tapebook.journal.address_space import can_map, map_bytes
from tapebook.replay.views.errors import TooCostlyError, UnusableViewsError

DATA_FILE: Final = "data.mdb"
BYTES_MAX: Final = 2**42
TABLES_MAX: Final = 64
QUERY_READS_MAX: Final = 1_000_000
SCRUBBED_ROWS: Final = 200
_CHECK_BYTES: Final = 4

# JSON, because it is the quickest codec that takes integers of any size.
encode_row: Final = msgspec.json.Encoder().encode
decode_row: Final = msgspec.json.Decoder().decode


def with_check(key: bytes, value: bytes) -> bytes:
    return value + crc32(value, crc32(key)).to_bytes(_CHECK_BYTES, "big")


def checked(key: bytes, stored: bytes) -> bytes:
    value = stored[:-_CHECK_BYTES]
    if with_check(key, value) != stored:
        raise UnusableViewsError("a row does not match its checksum")
    return value


def _open(path: Path) -> Any:
    mapped = map_bytes(path / DATA_FILE, BYTES_MAX)
    try:
        # Without metasync a power cut may undo the last commit, position and all, but no more.
        return lmdb.open(
            str(path), map_size=mapped, max_dbs=TABLES_MAX, metasync=False, lock=False,
            readahead=False, mode=0o600,
        )  # fmt: skip
    except lmdb.MemoryError:
        if can_map(2 * mapped):  # LMDB maps at least as much as the header says that it holds
            raise UnusableViewsError("their file is cut short") from None
        raise


class Store:
    """For one thread of one process. Its methods raise any of STORAGE_ERRORS."""

    def __init__(self, path: Path) -> None:
        # A view that gathers values in memory adds a function here that puts them.
        self.gatherers: list[Callable[[], None]] = []
        # These are called between any two batches, to put what would take too much memory.
        self.tidiers: list[Callable[[], None]] = []
        self.reads_left = -1
        self._file = path / DATA_FILE
        self.tables: dict[str, Table] = {}
        self.stream_names: set[str] = set()
        self.block_names: set[str] = set()
        self._lmdb: Any = _open(path)
        try:
            self.is_new = bool(self._lmdb.info()["last_txnid"] == 0)
            if self._file.stat().st_size < self._bytes_in_use():
                raise UnusableViewsError("their file is cut short")
            self.transaction: Any = self._lmdb.begin(write=True)
            # A table whose name is lost would be made again, empty.
            if len(self.stored_names()) != self._lmdb.stat()["entries"]:
                raise UnusableViewsError("a table is missing")
        except BaseException:
            self._lmdb.close()
            raise

    def stored_names(self) -> list[str]:
        keys = self.transaction.cursor().iternext(values=False)
        return [key.decode(errors="replace") for key in islice(keys, TABLES_MAX)]

    def table(self, name: str) -> "Table":
        table = Table(self, self._lmdb.open_db(name.encode(), self.transaction))
        self.tables[name] = table
        return table

    def tidy(self) -> None:
        for tidy in self.tidiers:
            tidy()

    def flush(self) -> None:
        """Move all that waits in memory into the transaction."""
        for gather in reversed(self.gatherers):  # a view adds its own after those of its tables
            gather()
        for table in self.tables.values():
            table.flush()

    def commit(self) -> None:
        self.flush()
        self.transaction.commit()
        # LMDB never writes a page that one commit both takes and frees. Padding the file for
        # those makes a short one a sure sign of damage.
        if self._file.exists() and self._file.stat().st_size < self._bytes_in_use():
            os.truncate(self._file, self._bytes_in_use())
        self.transaction = self._lmdb.begin(write=True)

    def scrub(self) -> Iterator[None]:
        """Check every row, with a pause after each few."""
        # In any order, so that a follower which never lasts for a whole scrub favours no table.
        for table in random.sample(list(self.tables.values()), len(self.tables)):
            while not table.scrub(SCRUBBED_ROWS):
                yield None

    def close(self) -> None:
        """Drop what is not committed."""
        self._lmdb.close()

    def count_read(self) -> None:
        """With a negative `reads_left` there is no limit."""
        if self.reads_left == 0:
            raise TooCostlyError(f"the answer needs over {QUERY_READS_MAX} stored rows")
        self.reads_left -= 1

    def _bytes_in_use(self) -> int:
        return int((self._lmdb.info()["last_pgno"] + 1) * self._lmdb.stat()["psize"])


class Table:
    def __init__(self, store: Store, database: Any) -> None:
        self.store = store
        self._database = database
        self._waiting: dict[bytes, bytes] = {}
        # A scrub that is under way has come to this key, and knows of this many rows up to it.
        self._scrubbed_key = b""
        self._scrubbed_rows = 0

    def put(self, key: bytes, value: bytes) -> None:
        self._waiting[key] = with_check(key, value)

    def flush(self) -> None:
        if self._waiting:
            items = sorted(self._waiting.items())
            self._waiting = {}
            cursor = self.store.transaction.cursor(self._database)
            if self._scrubbed_key:
                behind = bisect_left(items, (self._scrubbed_key + b"\x00", b""))
                before = self._entries()
                cursor.putmulti(items[:behind])
                self._scrubbed_rows += self._entries() - before
                items = items[behind:]
            cursor.putmulti(items)

    def scrub(self, rows: int) -> bool:
        """Check the next few rows, and return whether they were the last. Puts may come between.

        A damaged page can hide rows, which no checksum shows. But LMDB counts them elsewhere too.
        """
        cursor, previous = self._cursor(), self._scrubbed_key
        is_found = cursor.set_range(previous + b"\x00") if previous else cursor.first()
        while is_found and rows:
            key, stored = cursor.item()
            checked(key, stored)
            # A search goes by the keys of the branch pages, which a cursor's steps never read.
            if key <= previous or self.store.transaction.get(key, None, self._database) != stored:
                raise UnusableViewsError("a row is out of place")
            self._scrubbed_rows += 1
            previous, rows, is_found = key, rows - 1, cursor.next()
        if is_found:
            self._scrubbed_key = previous
            return False
        if self._scrubbed_rows != self._entries():
            raise UnusableViewsError(f"a table has {self._scrubbed_rows} of {self._entries()} rows")
        self._scrubbed_key, self._scrubbed_rows = b"", 0
        return True

    def get(self, key: bytes) -> bytes | None:
        """For a key that is known, so it does not count against a query's reads."""
        stored: bytes | None = self._waiting.get(key)
        if stored is None:
            stored = self.store.transaction.get(key, None, self._database)
        return None if stored is None else checked(key, stored)

    def first(self, low: bytes, high: bytes) -> tuple[bytes, bytes] | None:
        """The first key and value from `low` to before `high`."""
        cursor = self._cursor()
        return self._item(cursor, low, high) if cursor.set_range(low) else None

    def covering(self, prefix: bytes, bound: bytes) -> tuple[bytes, bytes]:
        """The block that a writer adds to. A query's limit must not stop a write halfway."""
        cursor = self._cursor()
        if cursor.set_range(prefix + bound):
            key: bytes = cursor.key()
            value = checked(key, cursor.value())
            if key.startswith(prefix):
                return key, value
        raise UnusableViewsError("a block is missing")

    def last(self, low: bytes, high: bytes) -> tuple[bytes, bytes] | None:
        cursor = self._cursor()
        is_found = cursor.prev() if cursor.set_range(high) else cursor.last()
        return self._item(cursor, low, high) if is_found else None

    def scan(self, low: bytes, high: bytes) -> Iterator[tuple[bytes, bytes]]:
        cursor = self._cursor()
        is_found = cursor.set_range(low)
        while is_found and (item := self._item(cursor, low, high)) is not None:
            yield item
            is_found = cursor.next()

    def _entries(self) -> int:
        return int(self.store.transaction.stat(self._database)["entries"])

    def _cursor(self) -> Any:
        self.flush()
        return self.store.transaction.cursor(self._database)

    def _item(self, cursor: Any, low: bytes, high: bytes) -> tuple[bytes, bytes] | None:
        self.store.count_read()
        key: bytes = cursor.key()
        value = checked(key, cursor.value())  # first, so that a damaged key ends no scan early
        return (key, value) if low <= key < high else None
