"""Making a new data folder from a backup, or from what is sound of a damaged data folder."""

from typing import NamedTuple

from tapebook.journal.errors import DamageError, DataError
from tapebook.journal.reader import Journal
from tapebook.replay.copies.filling import (
    copy_records,
    copy_secret,
    copy_snapshots,
    new_journal,
    secret_files,
)
from tapebook.replay.copies.manifest import check_whole
from tapebook.replay.folder import DataFolder
from tapebook.replay.moments import END, Moment
from tapebook.replay.past import Progress, replica_at, unwatched
from tapebook.snapshots.files import write_snapshot
from tapebook.snapshots.shelf import snapshot_path


class Restored(NamedTuple):
    sequence: int
    head: str
    digest: str
    given_up: int  # the source's commands past `sequence`
    secrets: list[str]  # the files of that kind which the source had to give
    api_keys: int  # how many are in force, and so need the master key


def open_source(source: DataFolder) -> Journal:
    # Even a reader writes to LMDB's lock file, so a link there could ruin any file of ours.
    if (lock := source.journal / "lock.mdb").is_symlink():
        raise DataError(f"{lock} is a link, which a restore does not follow: delete it")
    return Journal(source.journal)


def restore(
    source: DataFolder,
    journal: Journal,
    folder: DataFolder,
    until: Moment = END,
    progress: Progress = unwatched,
) -> Restored:
    """`journal` is the source's. The folder gets a snapshot at its end, so it starts quickly."""
    try:
        with new_journal(folder, journal.id) as copy:
            engine = replica_at(source, journal, until, progress).engine
            if engine.sequence == journal.last_sequence() < until.sequence:
                check_whole(source, journal)
            if engine.sequence == 0:
                raise DataError(f"{source.path} holds no command from before that point")
            end = copy_records(journal, copy, engine.sequence, progress)
            copy_snapshots(source, folder, copy, routine=0)
            path = snapshot_path(folder.snapshots, end.sequence)
            header = write_snapshot(path, engine, copy.id, end.head)
            # A link in someone else's backup could name any file that we can read.
            secrets = [path for path in secret_files(source) if not path.is_symlink()]
            for path in secrets:
                copy_secret(path, folder)
    except DamageError as error:
        sound = error.sequence - 1
        advice = f"`--until {sound}` gives up all that came later" if sound > 0 else "Use a backup"
        raise DataError(f"nothing was restored, for {error}. {advice}") from None
    return Restored(
        sequence=end.sequence,
        head=end.head.hex(),
        digest=header.digest.hex(),
        given_up=journal.last_sequence() - end.sequence,
        secrets=[path.name for path in secrets],
        api_keys=len(engine.keys.by_access_key),
    )
