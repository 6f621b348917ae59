"""Taking snapshots by replay, away from the leader."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from tapebook.engine.commands import Command, Idempotent, RequestProof, RequestSnapshot
from tapebook.journal.errors import DataError
from tapebook.journal.reader import Journal
from tapebook.replay.folder import DataFolder
from tapebook.replay.past import Progress, advance, unwatched
from tapebook.replay.replica import Replica
from tapebook.snapshots.files import Header, read_header, write_snapshot
from tapebook.snapshots.shelf import Shelved, snapshot_path


def ends_batch(command: Command) -> bool:
    """A snapshot and a proof name the journal's hash, which only the end of a batch has."""
    kind = type(command.command if type(command) is Idempotent else command)
    return kind is RequestSnapshot or kind is RequestProof


def take_snapshots(
    folder: DataFolder, journal: Journal, replica: Replica, progress: Progress = unwatched
) -> Path:
    """Replay to the journal's end. Save each snapshot asked for on the way, and one there."""
    saved = replica.start
    for sequence in advance(replica, journal):
        if saved < sequence == replica.engine.snapshot_requested:
            save_snapshot(folder, journal, replica, is_named=True)
            saved = sequence
        progress(sequence)
    return save_snapshot(folder, journal, replica, is_named=False)


def save_snapshot(folder: DataFolder, journal: Journal, replica: Replica, is_named: bool) -> Path:
    path = snapshot_path(folder.snapshots, replica.position.sequence, is_named)
    write_snapshot(path, replica.engine, journal.id, replica.position.head)
    return path


def sound_snapshots(
    snapshots: Iterable[Shelved], journal: Journal
) -> Iterator[tuple[Shelved, Header]]:
    """Those that pass their checksums and stand at a position of this journal."""
    for snapshot in snapshots:
        with suppress(DataError):
            header = read_header(snapshot.path, check_body=True)
            if header.sequence == snapshot.sequence and journal.holds(header.position):
                yield snapshot, header
