"""The log of a cluster: a record goes to a quorum of NATS servers, and then to this node's store.

Every publish names the place that it must follow. So of two nodes that both think they lead, only
the one that has seen the whole stream can write, and a publish that is still on its way can never
land once anything else has. A failed commit is therefore not guessed about: the node stops leading
and reads the stream, where the record either is, or is shut out by the next term's first entry.
"""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from hashlib import sha256
from typing import Any

import trio
from nats.aio.msg import Msg

from tapebook.journal.cluster.broker import UnreachableError, result_of
from tapebook.journal.cluster.entries import Entry, Receipt, Term, decode_entry
from tapebook.journal.cluster.stream import NO_MESSAGE, WRONG_LAST_SEQUENCE, Stream, place_of
from tapebook.journal.errors import CommitError, DataError
from tapebook.journal.log import LocalLog, UnconfirmedError
from tapebook.journal.reader import Journal
from tapebook.journal.records import HASH_BYTES, Position, Record

# Room in a message for its headers, and for a receipt for each command of a batch.
ENVELOPE_BYTES = 2**17


class ForkError(DataError):
    def __init__(self, fault: str) -> None:
        super().__init__(
            f"{fault}, so this node stops. Keep its folder, which may hold commands that NATS has "
            "lost. To recover: stop every node, and pick the folder that has what was "
            "acknowledged (`tapebook replay verify` gives each one's sequence). Delete the file "
            "`cluster` in it, start it with a new cluster.name, and start the other nodes on new "
            "folders, from a backup of it"
        )


class ShortStreamError(ForkError):
    """A server that is itself cut off gives this impression too."""


class OutOfReachError(DataError):
    def __init__(self, sequence: int) -> None:
        keep = ". Keep this folder too, since nothing proves that the cluster has all of it"
        super().__init__(
            f"the stream does not reach back to sequence {sequence + 1}. Run `tapebook replay "
            "backup` on another node, `tapebook replay restore` into a new folder, and start "
            f"there{keep * bool(sequence)}"
        )


class ReplicatedLog:
    """A node either writes, after `claim`, or reads. The store ends at `position` in both."""

    def __init__(self, stream: Stream, journal: Journal) -> None:
        self.stream = stream
        self.journal = journal
        self.record_bytes_max = stream.message_bytes_max - ENVELOPE_BYTES
        self.position = _end_of(journal)
        # The last entry that this node has written or read, and that entry's term.
        self.place = 0
        self.term = Term(0, "")
        # Each goes out with the record that holds its first command.
        self.receipts: deque[Receipt] = deque()
        self._local = LocalLog(journal.store)
        self._commit: tuple[Entry, Future[Any]] | None = None
        self._storing_since: float | None = None

    def seconds_storing(self) -> float:
        """For how long this node's own disk has been at its present write."""
        return 0 if self._storing_since is None else trio.current_time() - self._storing_since

    def close(self) -> None:
        self._local.close()

    def begin(self, record: Record) -> None:
        receipts = []
        while self.receipts and self.receipts[0].sequence <= record.last:
            receipts.append(self.receipts.popleft())
        entry = Entry(self.journal.id, self.term, self.position, record, tuple(receipts))
        self._commit = entry, self.stream.append(entry, self.place)

    async def finish(self) -> None:
        assert self._commit is not None
        entry, publish = self._commit
        assert entry.record is not None
        try:
            await result_of(publish)
            with self._storing():
                self._local.begin(entry.record)
                await self._local.finish()
        except UnreachableError as error:
            is_fenced = error.code in WRONG_LAST_SEQUENCE
            reason = "another node has written" if is_fenced else f"NATS did not confirm: {error}"
            raise UnconfirmedError(reason) from None
        except CommitError as error:
            raise UnconfirmedError(f"this node's journal cannot be written: {error}") from None
        self.place, self.position = self.place + 1, entry.end

    async def claim(self, node: str) -> bool:
        """Start a term, unless the stream holds more than this node has read."""
        term = Term(self.place + 1, node)
        try:
            entry = Entry(self.journal.id, term, self.position)
            await result_of(self.stream.append(entry, self.place))
        except UnreachableError as error:
            if error.code not in WRONG_LAST_SEQUENCE:
                raise
            return False
        self.place, self.term = term.start, term
        self.receipts.clear()
        return True

    async def find_place(self) -> None:
        """Find where this node's journal ends in the stream, and prove that they agree there."""
        places = await self.stream.places()
        if not places:
            raise ShortStreamError("the stream is empty")
        low, high = places[0], places[-1]
        while low < high:
            middle = (low + high) // 2
            [entry] = await self.stream.fetch(range(middle, middle + 1))
            is_early = entry.end.sequence < self.position.sequence
            low, high = (middle + 1, high) if is_early else (low, middle)
        [entry] = await self.stream.fetch(range(low, low + 1))
        if entry.end.sequence < self.position.sequence:
            raise ShortStreamError(
                f"the stream went backwards: it ends at sequence {entry.end.sequence}, and this "
                f"node's journal at {self.position.sequence}"
            )
        if entry.before.sequence > self.position.sequence:
            raise OutOfReachError(self.position.sequence)
        if self.position not in (entry.before, entry.end):
            raise self._fork(self.position)
        self.place, self.term = low if entry.end == self.position else low - 1, entry.term

    def check_exchange(self, entry: Entry) -> None:
        """Prove that an entry is of this node's exchange at all."""
        if entry.journal_id != self.journal.id:
            raise ForkError(
                f"this node's journal, at sequence {self.position.sequence}, is not that of the "
                f"cluster {self.stream.name}, which is at {entry.end.sequence}. Either "
                "cluster.name is wrong, or NATS lost its data and an empty node has founded "
                "another exchange"
            )

    def check(self, entry: Entry) -> None:
        """Prove that an entry at a place which this node has passed is of the same history."""
        if entry.end != self.position and not self.journal.holds(entry.end):
            raise self._fork(entry.end)

    async def read(self, through: int, repeats: list[Msg]) -> list[Entry]:
        """Store and give some entries past `place`, out of `repeats` or else from the stream."""
        entries: list[Entry] = []
        for repeat in repeats:
            place = place_of(repeat)
            through = max(through, place)
            if place == self.place + len(entries) + 1:
                entries.append(decode_entry(repeat.data, place))
        if not entries and through > self.place:
            entries = await self._fetch(range(self.place + 1, through + 1))
        if entries:
            await self._store(entries)
        return entries

    async def _fetch(self, places: range) -> list[Entry]:
        try:
            return await self.stream.fetch(places)
        except UnreachableError as error:
            if error.code == NO_MESSAGE and places[0] < (await self.stream.places()).start:
                raise OutOfReachError(self.position.sequence) from None
            raise

    async def _store(self, entries: list[Entry]) -> None:
        position, records = self.position, []
        for entry in entries:
            self.check_exchange(entry)
            record = entry.record
            if entry.before != position or (record and not _follows(record, position)):
                raise self._fork(position)
            position = entry.end
            # A node that starts may have the seal at its journal's end already.
            if record and not (record.is_seal and self.journal.store.get(record.last, True)):
                records.append(record)
        if records:
            with self._storing():
                await trio.to_thread.run_sync(self.journal.store.append, records)
        self.place, self.position = self.place + len(entries), position
        self.term = entries[-1].term

    @contextmanager
    def _storing(self) -> Iterator[None]:
        self._storing_since = trio.current_time()
        try:
            yield
        finally:
            self._storing_since = None

    def _fork(self, position: Position) -> ForkError:
        return ForkError(
            f"the stream has forked: its hash chain is not this node's at sequence "
            f"{position.sequence}"
        )


def _follows(record: Record, before: Position) -> bool:
    return sha256(before.head + record.data[HASH_BYTES:]).digest() == record.data[:HASH_BYTES]


def _end_of(journal: Journal) -> Position:
    last = journal.store.get(journal.last_sequence())
    return Position(last.last, last.data[:HASH_BYTES]) if last else journal.origin
