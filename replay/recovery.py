"""Getting an engine to a point of the journal: the newest good snapshot, then the records after."""

import logging
from pathlib import Path

from tapebook.engine.engine import Engine
from tapebook.engine.terms import ID_MAX
from tapebook.journal.errors import DamageError, DataError
from tapebook.journal.reader import Journal
from tapebook.journal.records import Position
from tapebook.replay.folder import DataFolder
from tapebook.replay.replica import Listener, Replica
from tapebook.replay.views.bookmark import read_bookmark
from tapebook.snapshots.files import SnapshotError, read_header, read_snapshot
from tapebook.snapshots.shelf import list_snapshots

logger = logging.getLogger(__name__)


def empty_replica(journal: Journal) -> Replica:
    return Replica(Engine(), journal.origin.head)


def nearest_replica(
    folder: DataFolder, journal: Journal, at_most: int = ID_MAX, *, warn: bool = True
) -> Replica:
    """A replica at the newest good snapshot that is not past `at_most`, or else an empty one."""
    for snapshot in list_snapshots(folder.snapshots):
        if snapshot.sequence > at_most:
            continue
        try:
            header = read_header(snapshot.path)
            if header.journal_id != journal.id or not journal.holds(header.position):
                raise DataError(f"the snapshot {snapshot.path} is of another journal")
            if header.sequence <= at_most:
                header, engine = read_snapshot(snapshot.path)
                return Replica(engine, header.head)
        except DamageError:
            raise  # a replay from any earlier point would meet it too
        except DataError as error:
            logger.log(logging.WARNING if warn else logging.DEBUG, "%s; skipping it", error)
    return empty_replica(journal)


def catch_up(
    replica: Replica, journal: Journal, listener: Listener | None = None, through: int = ID_MAX
) -> None:
    """Apply every whole batch up to the sequence `through`, or to the journal's end."""
    for record in journal.records(replica.position.sequence):
        if record.last > through:
            return
        replica.apply(record, listener)


def check_journal_not_lost(folder: DataFolder) -> None:
    """Before a start makes a new journal: refuse a folder that has had one."""
    has_had_one = list_snapshots(folder.snapshots) or read_bookmark(folder.views)
    if has_had_one and not (folder.journal / "data.mdb").exists():
        raise DamageError(1, "it is lost, for there are snapshots or views but no journal")


def check_tail(folder: DataFolder, journal: Journal) -> None:
    """Refuse a journal that is shorter than something which was computed from it."""
    for snapshot in list_snapshots(folder.snapshots):
        try:
            header = read_header(snapshot.path)
        except SnapshotError:
            continue
        check_not_ahead(snapshot.path, header.journal_id, header.position, journal)
    check_views(folder, journal)


def check_views(folder: DataFolder, journal: Journal) -> None:
    if bookmark := read_bookmark(folder.views):
        check_not_ahead(folder.views, *bookmark, journal)


def check_not_ahead(path: Path, journal_id: bytes, position: Position, journal: Journal) -> None:
    last = journal.last_sequence()
    if position.sequence > last and (journal_id == journal.id or last == 0):
        reason = f"its tail is lost, for {path} has seen sequence {position.sequence}"
        raise DamageError(last + 1, reason)
