"""Opening a journal whose file may be damaged, for the audit and for a restore.

LMDB trusts its own pages, so one changed bit in a record's length can kill the reader with a bus
error, or fail a whole run of sound records. A forked child therefore reads everything first, and
notes how far it got.
"""

import faulthandler
import mmap
import os
import resource
import signal
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

from tapebook.journal.errors import DamageError, DataError
from tapebook.journal.reader import Journal
from tapebook.journal.records import Position, Record
from tapebook.journal.store import Store

# No batch is this long, so a search for the next one can give up here.
GAP_MAX = 100_000

_FAILED = (1, -signal.SIGBUS, -signal.SIGSEGV, -signal.SIGABRT)
# Places in the notes that a child shares with its parent.
_IS_OPEN, _REACHED, _LAST = range(3)


def open_warily(path: Path) -> Journal:
    """If reading would fail, the journal reads up to there and then raises DamageError."""
    with mmap.mmap(-1, 24) as shared, memoryview(shared).cast("Q") as notes:
        if _gets_through(_read_in_runs, path, notes):
            return Journal(path)
        if not notes[_IS_OPEN]:
            raise DataError(f"the journal's file in {path} is too damaged to be opened")
        _gets_through(_read_singly, path, notes)
        return _CrackedJournal(path, notes[_REACHED], max(notes[_REACHED], notes[_LAST]))


class _CrackedJournal(Journal):
    """It asks for records one by one, since reading ahead would run into the damage."""

    def __init__(self, path: Path, sound: int, last: int) -> None:
        super().__init__(path)
        self._sound = sound
        self._last = last

    def last_sequence(self) -> int:
        return self._last

    def holds(self, position: Position) -> bool:
        return position.sequence <= self._sound and super().holds(position)

    def records(self, after: int) -> Iterator[Record]:
        trimmed = self.store.trimmed()
        if after < trimmed:
            for record in super().records(after):
                yield record
                if record.last >= trimmed:
                    break
            after = trimmed
        for sequence in range(after, self._sound):
            pair = (self.store.get(sequence, is_seal=True), self.store.get(sequence + 1))
            yield from filter(None, pair)
        raise DamageError(self._sound + 1, "the structure of its LMDB file is broken there")


def _gets_through(read: Callable[[Store, memoryview], None], path: Path, notes: memoryview) -> bool:
    """A store that refuses to open counts as read, for the caller will get the same error."""
    if (child := os.fork()) == 0:
        status = 0
        try:
            faulthandler.disable()
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # LMDB prints its failed assertions
            with closing(Store(path)) as store:
                notes[_REACHED] = max(notes[_REACHED], store.trimmed())
                notes[_IS_OPEN] = 1
                read(store, notes)
        except DataError:
            status = notes[_IS_OPEN]
        finally:
            os._exit(status)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) not in _FAILED


def _read_in_runs(store: Store, notes: memoryview) -> None:
    notes[_LAST] = store.last_sequence()
    with_seal = True
    while notes[_REACHED] <= notes[_LAST] and (run := store.read(notes[_REACHED], with_seal)):
        if run[-1].last < notes[_REACHED] + (not with_seal):
            return  # the keys are out of order, which the hash chain will show
        notes[_REACHED], with_seal = run[-1].last, not run[-1].is_seal


def _read_singly(store: Store, notes: memoryview) -> None:
    sequence = notes[_REACHED]
    while sequence < notes[_REACHED] + GAP_MAX:
        store.get(sequence, is_seal=True)
        sequence += 1
        if store.get(sequence):
            notes[_REACHED] = sequence
