"""How the leader makes a record durable, without waiting for the disk itself."""

import os
import queue
import threading
from typing import Protocol

import trio

from tapebook.journal.records import Record
from tapebook.journal.store import Store


class UnconfirmedError(Exception):
    """A record may be stored or not. The log takes no other until it has found out."""


class Log(Protocol):
    """One commit at a time: each `begin` is followed by one `finish`."""

    record_bytes_max: int

    def begin(self, record: Record) -> None:
        """Start the commit, and return at once."""

    async def finish(self) -> None:
        """Return once the record is durable.

        CommitError means that it is not stored. After UnconfirmedError, or any other, its fate is
        unknown.
        """


class LocalLog:
    """Commits to this machine's LMDB store, on a thread of its own."""

    record_bytes_max = 2**22

    def __init__(self, store: Store) -> None:
        self._store = store
        self._records: queue.SimpleQueue[Record | None] = queue.SimpleQueue()
        self._failure: Exception | None = None
        # A pipe wakes the loop in one turn; trio's own thread calls take several.
        self.done_file, self._signal = os.pipe()
        self._thread = threading.Thread(target=self._work, name="commit", daemon=True)
        self._thread.start()

    def begin(self, record: Record) -> None:
        self._records.put(record)

    async def finish(self) -> None:
        await trio.lowlevel.wait_readable(self.done_file)
        self.conclude()

    def conclude(self) -> None:
        """`finish`, for one who has seen that `done_file` can be read."""
        os.read(self.done_file, 1)
        failure, self._failure = self._failure, None
        if failure is not None:
            raise failure

    def close(self) -> None:
        self._records.put(None)
        self._thread.join()
        os.close(self.done_file)
        os.close(self._signal)

    def _work(self) -> None:
        while (record := self._records.get()) is not None:
            try:
                self._store.append((record,))
            except Exception as error:
                self._failure = error
            os.write(self._signal, b".")
