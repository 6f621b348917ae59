"""A new journal, written as a leader would write it, with its views beside it."""

import time
from collections.abc import Iterable

from tapebook.engine.commands import Command
from tapebook.engine.outcomes import Outcome
from tapebook.engine.refusals import Refusal
from tapebook.gateway.api.errors import CAUSES
from tapebook.journal.reader import Journal
from tapebook.journal.records import Batch, Record, encode_batch, position_after
from tapebook.replay.copies.filling import COMMIT_BYTES
from tapebook.replay.folder import DataFolder
from tapebook.replay.recovery import empty_replica
from tapebook.replay.views.catalog import Views
from tapebook.tools.importing.viabtc.findings import SourceError

# The views hold the rows of this many bytes of the journal in memory.
VIEWS_COMMIT_BYTES = 2**18


class Writer:
    def __init__(self, folder: DataFolder, journal: Journal) -> None:
        self.replica = empty_replica(journal)
        self._folder = folder
        self._journal = journal
        self._waiting: list[Record] = []
        self._waiting_bytes = 0
        self._unviewed_bytes = 0
        self._open_views()

    def write(self, commands: Iterable[Command]) -> None:
        for command in commands:
            self._add([command])
            if self._waiting_bytes >= COMMIT_BYTES:
                self._commit()
            elif self._unviewed_bytes >= VIEWS_COMMIT_BYTES:
                self._commit_views()

    def seal(self) -> None:
        self._add([])
        self._commit()

    def close(self) -> None:
        self._views.close()

    def _add(self, commands: list[Command]) -> None:
        replica, engine = self.replica, self.replica.engine
        stamp = max(engine.time, time.time_ns() // 1000)
        batch = Batch(engine.sequence + 1, stamp, engine.sequence, engine.checksum(), commands)
        record = encode_batch(batch, replica.position.head)
        replica.run(commands, stamp, self._listener, _expect_success)
        replica.position = position_after(record, replica.position)
        self._waiting.append(record)
        self._waiting_bytes += len(record.data)
        self._unviewed_bytes += len(record.data)

    def _commit(self) -> None:
        self._journal.store.append(self._waiting)
        self._waiting, self._waiting_bytes = [], 0
        self._commit_views()
        # Or every page of their file that was once read would count as this process's memory.
        self._views.close()
        self._open_views()

    def _commit_views(self) -> None:
        self._views.advance(self.replica.position)
        self._views.commit()
        self._unviewed_bytes = 0

    def _open_views(self) -> None:
        self._views = Views(self._folder.views, self._journal)
        self._listener = self._views.listener(self.replica.engine)


def _expect_success(sequence: int, outcome: Outcome) -> None:
    if isinstance(outcome, Refusal):
        raise SourceError(f"the engine refused the import's command {sequence}: {CAUSES[outcome]}")
