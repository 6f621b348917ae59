"""Taking snapshots by replay, away from the leader."""

from pathlib import Path

from tapebook.engine.commands import Command, Idempotent, RequestSnapshot
from tapebook.journal.reader import Journal
from tapebook.replay.folder import DataFolder
from tapebook.replay.replica import Replica
from tapebook.snapshots.files import write_snapshot
from tapebook.snapshots.shelf import snapshot_path


def requests_snapshot(command: Command) -> bool:
    """The leader ends a batch at such a command, because snapshots stand between batches."""
    return type(command.command if type(command) is Idempotent else command) is RequestSnapshot


def take_snapshots(folder: DataFolder, journal: Journal, replica: Replica) -> Path:
    """Replay to the journal's end. Save each snapshot asked for on the way, and one there."""
    end = journal.last_sequence()
    for record in journal.records(replica.position.sequence):
        if record.last > end:
            break
        replica.apply(record)
        if replica.engine.snapshot_requested == record.last and not record.is_seal:
            save_snapshot(folder, journal, replica, is_named=True)
    return save_snapshot(folder, journal, replica, is_named=False)


def save_snapshot(folder: DataFolder, journal: Journal, replica: Replica, is_named: bool) -> Path:
    path = snapshot_path(folder.snapshots, replica.position.sequence, is_named)
    write_snapshot(path, replica.engine, journal.id, replica.position.head)
    return path
