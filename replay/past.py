"""The exchange as it was at any moment, even one in the middle of a batch."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import TypeVar

from tapebook.engine.commands import Command
from tapebook.engine.events import Event
from tapebook.engine.outcomes import Outcome
from tapebook.engine.state import State
from tapebook.journal.errors import DataError
from tapebook.journal.reader import Journal
from tapebook.replay.folder import DataFolder
from tapebook.replay.moments import END, Moment, Span
from tapebook.replay.recovery import empty_replica, nearest_replica
from tapebook.replay.replica import Listener, Replica
from tapebook.snapshots.files import read_header
from tapebook.snapshots.shelf import list_snapshots

Row = TypeVar("Row")
# Told the sequence that long work has reached. It may raise, to give the work up.
Progress = Callable[[int], None]
# Called after each command, with the state as that command left it.
Observer = Callable[[State, Command, Outcome, list[Event]], Iterable[Row]]


def unwatched(sequence: int) -> None:
    pass


def replica_at(
    folder: DataFolder, journal: Journal, moment: Moment = END, progress: Progress = unwatched
) -> Replica:
    """A replica at the moment, or at the journal's end if that comes first. It is for reading."""
    replica = replica_before(folder, journal, moment)
    for sequence in advance(replica, journal, moment):
        progress(sequence)
    return replica


def advance(
    replica: Replica, journal: Journal, until: Moment = END, listener: Listener | None = None
) -> Iterator[int]:
    """Apply commands up to the moment or the journal's present end. Pauses after each record."""
    engine = replica.engine
    if engine.sequence >= until.sequence:
        return
    end = journal.last_sequence()
    for record in journal.records(replica.position.sequence):
        if record.last > end and engine.sequence >= end:
            return
        if until.is_time and replica.prove(record).time > until.time:
            return
        if record.last > until.sequence:
            batch = replica.prove(record)
            replica.run(batch.commands[: until.sequence - engine.sequence], batch.time, listener)
        else:
            replica.apply(record, listener)
        yield engine.sequence
        # What follows is not even read, for a restore must be able to stop right at the damage.
        if engine.sequence >= until.sequence:
            return


def observe(
    folder: DataFolder,
    journal: Journal,
    span: Span,
    observer: Observer[Row],
    progress: Progress = unwatched,
    wait: Callable[[], None] | None = None,
) -> Iterator[Row]:
    """The observer's rows for each command of the span.

    With `wait`, the journal's end is not the end: that is called, and the journal is read again.
    """
    replica = replica_before(folder, journal, span.after)
    engine = replica.engine
    rows: list[Row] = []

    def listen(command: Command, outcome: Outcome, events: list[Event]) -> None:
        if not span.after.covers(engine.sequence, engine.time):
            rows.extend(observer(engine, command, outcome, events))

    while True:
        end = journal.last_sequence()
        for sequence in advance(replica, journal, span.through, listen):
            yield from rows
            rows.clear()
            progress(sequence)
        if wait is None or engine.sequence < end or engine.sequence >= span.through.sequence:
            return
        wait()


def replica_before(folder: DataFolder, journal: Journal, moment: Moment) -> Replica:
    """A replica at the newest good snapshot that is not past the moment, or else an empty one."""
    if not moment.is_time:
        return nearest_replica(folder, journal, moment.sequence)
    for snapshot in list_snapshots(folder.snapshots):
        with suppress(DataError):
            header = read_header(snapshot.path)
            if moment.covers(header.sequence, header.time) and journal.holds(header.position):
                return nearest_replica(folder, journal, header.sequence)
    return empty_replica(journal)
