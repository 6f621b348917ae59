"""The live records, in LMDB.

Damaged pages can kill a process inside LMDB. So what was stored before this process came is read
by `checked.py`, and LMDB is given only pages that have been checked or written since.
"""

import errno
import os
import struct
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import lmdb

from tapebook.journal.address_space import can_map, map_bytes
from tapebook.journal.checked import IDENTITY_KEY, KEY, TRIMMED_KEY, CheckedFile
from tapebook.journal.errors import (
    CommitError,
    DamageError,
    DataError,
    MachineError,
    NewerFormatError,
    ProcessIdTakenError,
)
from tapebook.journal.files import PARTIAL_SUFFIX, make_folder, sync_folder
from tapebook.journal.records import Record

FORMAT = 1
BYTES_MAX = 2**40
READ_BYTES = 2**18
TRIMMED_PER_COMMIT = 250

_IDENTITY = struct.Struct(">I16s")


def _provide_file(file: Path) -> None:
    """LMDB would write a new file's header in place, where a power cut could tear it."""
    if file.exists():
        return
    partial = file.with_name(f".{file.name}{PARTIAL_SUFFIX}")
    try:
        partial.unlink(missing_ok=True)
        with lmdb.open(str(partial), subdir=False, lock=False, mode=0o600) as empty:
            empty.sync(True)
        partial.rename(file)
    except (lmdb.Error, OSError) as error:
        raise DataError(f"the journal in {file.parent} cannot be made: {error}") from None


class Store:
    """A process may have one open for a folder, and its threads may share it."""

    def __init__(self, path: Path, *, writable: bool = False, new_id: bytes | None = None) -> None:
        """A writable store is made if it is missing, with a random id.

        While it holds no record, it takes `new_id` instead.
        """
        self.path = path
        if writable:
            make_folder(path)
            _provide_file(path / "data.mdb")
        elif not (path / "data.mdb").exists():
            raise DataError(f"there is no journal in {path}")
        elif not (path / "data.mdb").stat().st_size:
            raise DamageError(1, f"the file {path / 'data.mdb'} is cut short")
        if (path / "data.mdb").exists():
            with closing(CheckedFile(path / "data.mdb")) as file:
                file.check_heads()
        mapped = map_bytes(path / "data.mdb", BYTES_MAX)
        try:
            self._lmdb = lmdb.open(
                str(path),
                map_size=mapped,
                readonly=not writable,
                lock=writable or _may_lock(path),
                mode=0o600,
                max_spare_txns=0,
            )
        except lmdb.Error as error:
            if isinstance(error, lmdb.MemoryError) and can_map(2 * mapped):
                # LMDB maps at least as much as the file's header says that it holds.
                raise DamageError(1, f"the file {path / 'data.mdb'} is cut short") from None
            raise self._failure("opened", error) from None
        self._file = CheckedFile(path / "data.mdb")
        try:
            if writable:
                self._take_over()
                sync_folder(path)  # at each start, since the first may have been killed before it
            self.check_ends(with_free_list=writable)
            self.id = self._identify(writable, new_id)
            self._inherited = self.last_sequence()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._lmdb.close()
        self._file.close()

    def last_sequence(self) -> int:
        with self._reading() as transaction:
            cursor = transaction.cursor()
            key = cursor.key() if cursor.last() else b""
            return self._record(key, b"").last if len(key) > len(TRIMMED_KEY) else 0

    def trimmed(self) -> int:
        """The records up to this sequence are in the archives."""
        with self._reading() as transaction:
            return int.from_bytes(transaction.get(TRIMMED_KEY, b""))

    def get(self, last: int, is_seal: bool = False) -> Record | None:
        with self._reading() as transaction:
            if last <= self._inherited:
                return self._file.get(transaction.id(), last, is_seal)
            data = transaction.get(KEY.pack(last, is_seal))
            return None if data is None else Record(last, is_seal, data)

    def read(self, after: int, with_seal: bool) -> list[Record] | None:
        """The next few records past the sequence `after`, or None if they have been trimmed.

        Only a few, because a long read keeps LMDB from reusing pages.
        """
        records: list[Record] = []
        size = 0
        with self._reading() as transaction:
            if after < int.from_bytes(transaction.get(TRIMMED_KEY, b"")):
                return None
            start = KEY.pack(after, True) if with_seal else KEY.pack(after + 1, False)
            if after < self._inherited:
                return self._file.read(transaction.id(), start, READ_BYTES, self._inherited)
            cursor = transaction.cursor()
            if cursor.set_range(start):
                for key, data in cursor:
                    records.append(self._record(key, data))
                    size += len(data)
                    if size >= READ_BYTES:
                        break
        return records

    def append(self, records: Iterable[Record]) -> None:
        """Store the records in one synced commit."""
        with self._writing() as transaction:
            for last, is_seal, data in records:
                if not transaction.put(KEY.pack(last, is_seal), data, append=True):
                    raise DataError(f"the journal already reaches sequence {last}")

    def trim(self, through: int) -> bool:
        """Drop some records before the one that ends at `through`. Return whether all are gone."""
        end = KEY.pack(through, False)
        with self._reading() as transaction:
            self._file.check_oldest(transaction.id(), 2 * TRIMMED_PER_COMMIT, end)
        with self._writing() as transaction:
            if through > int.from_bytes(transaction.get(TRIMMED_KEY, b"")):
                transaction.put(TRIMMED_KEY, through.to_bytes(8))
            cursor = transaction.cursor()
            cursor.set_range(KEY.pack(0, False))
            for _ in range(TRIMMED_PER_COMMIT):
                if not b"" < cursor.key() < end:
                    return True
                cursor.delete()
        return False

    def free_dead_readers(self) -> None:
        """A reader that was killed pins pages until this is called."""
        self._lmdb.reader_check()

    def check_ends(self, with_free_list: bool = True) -> None:
        with self._reading() as transaction:
            self._file.check_ends(transaction.id(), with_free_list)

    def _take_over(self) -> None:
        """Make the last commit of a writer that was killed in it both visible and durable.

        While any other process has the store open, LMDB shows readers the commit before that one,
        until someone takes the write lock.
        """
        try:
            self._lmdb.begin(write=True).abort()
            self._lmdb.sync(True)
        except lmdb.Error as error:
            raise self._failure("opened", error) from None

    def _identify(self, writable: bool, new_id: bytes | None) -> bytes:
        with self._reading() as transaction:
            identity = transaction.get(IDENTITY_KEY)
        is_blank = self._lmdb.stat()["entries"] == (identity is not None)
        if writable and is_blank and (identity is None or new_id):
            new_id = new_id or os.urandom(16)
            with self._writing() as transaction:
                transaction.put(IDENTITY_KEY, _IDENTITY.pack(FORMAT, new_id))
            return new_id
        if identity is not None and int.from_bytes(identity[:4]) > FORMAT:
            raise NewerFormatError("the journal's format", int.from_bytes(identity[:4]), FORMAT)
        if identity is None or len(identity) != _IDENTITY.size:
            raise DataError(f"{self.path} is not a tapebook journal")
        return bytes(identity[4:])

    def _record(self, key: bytes, data: bytes) -> Record:
        if len(key) != KEY.size:
            raise DataError(f"the journal in {self.path} holds a key that is not a sequence")
        last, is_seal = KEY.unpack(key)
        return Record(last, is_seal, data)

    def _failure(self, verb: str, error: Exception) -> Exception:
        text = f"the journal in {self.path} cannot be {verb}"
        if os.strerror(errno.EAGAIN) in str(error):
            return ProcessIdTakenError(
                f"{text}: a process in another container reads it, and has the id {os.getpid()} "
                "too. Run both in one container, or in one pid namespace"
            )
        if isinstance(error, lmdb.MemoryError):
            return MachineError(f"{text}: memory or address space is short (see `ulimit -v`)")
        if isinstance(error, lmdb.MapResizedError):
            return MachineError(f"{text}: it has outgrown this process's map, so start again")
        kind = MachineError if isinstance(error, lmdb.ReadersFullError) else DataError
        return kind(f"{text}: {error}")

    @contextmanager
    def _reading(self) -> Iterator[Any]:
        try:
            with self._lmdb.begin() as transaction:
                yield transaction
        except lmdb.Error as error:
            raise self._failure("read", error) from None

    @contextmanager
    def _writing(self) -> Iterator[Any]:
        try:
            with self._lmdb.begin(write=True) as transaction:
                yield transaction
        except lmdb.Error as error:
            try:
                self._lmdb.begin(write=True).abort()
            except lmdb.PanicError:
                # It failed on the commit's last page, which LMDB admits only when asked again.
                raise DataError(f"the journal's last commit has an unknown fate: {error}") from None
            if isinstance(error, lmdb.MapFullError):
                advice = "archive it, or if addresses are few, start again for a larger map"
                raise CommitError(f"the live journal is full: {advice}") from None
            raise CommitError(str(error)) from None


def _may_lock(path: Path) -> bool:
    """A reader makes no lock file that would shut out the journal's owner."""
    is_ours = (path / "data.mdb").stat().st_uid == os.geteuid()
    return os.access(path, os.W_OK) and (is_ours or (path / "lock.mdb").exists())
