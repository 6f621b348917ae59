"""Backing up a data folder, running or not.

A backup is laid out as a data folder is, so the audit and the inspector read it as it stands.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

from tapebook.journal.errors import DataError
from tapebook.journal.reader import Journal
from tapebook.replay.copies.chain import position_at
from tapebook.replay.copies.filling import (
    copy_records,
    copy_secret,
    copy_snapshots,
    new_journal,
    secret_files,
)
from tapebook.replay.copies.manifest import check_whole, is_backup, write_manifest
from tapebook.replay.folder import DataFolder
from tapebook.replay.past import Progress, unwatched
from tapebook.snapshots.shelf import thin


class Backup(NamedTuple):
    sequence: int
    head: str
    copied: int  # commands that the backup did not have before
    secrets: list[str]  # the files of that kind which it holds
    left_out: list[str]


def back_up(
    folder: DataFolder,
    journal: Journal,
    backup: DataFolder,
    with_secrets: bool = False,
    progress: Progress = unwatched,
) -> Backup:
    """Copy all that was acknowledged before the call, or all that the backup still lacks."""
    target, parts = backup.path.resolve(), (folder.journal, folder.snapshots, folder.views)
    if target == folder.path.resolve() or any(target.is_relative_to(p.resolve()) for p in parts):
        raise DataError(f"{folder.path} cannot be its own backup")
    check_whole(folder, journal)
    is_repeat = is_backup(backup) and backup.journal.exists()
    with _earlier(backup, journal) if is_repeat else new_journal(backup, journal.id) as copy:
        had = copy.last_sequence()
        end = copy_records(journal, copy, journal.last_sequence(), progress)
        copy_snapshots(folder, backup, copy, routine=1)
        thin(backup.snapshots, 1, end.sequence)
        write_manifest(backup, end)
        for path in secret_files(folder) if with_secrets else ():
            copy_secret(path, backup)
    held = [path.name for path in secret_files(backup)]
    left_out = [path.name for path in secret_files(folder) if path.name not in held]
    return Backup(end.sequence, end.head.hex(), end.sequence - had, held, left_out)


@contextmanager
def _earlier(backup: DataFolder, journal: Journal) -> Iterator[Journal]:
    """The journal of an earlier backup, if `journal` goes on from it."""
    advice = "It is left as it was: back up into a new folder"
    with ExitStack() as stack:
        if not (backup.journal / "data.mdb").is_file():
            raise DataError(f"the backup {backup.path} has lost its journal. {advice}")
        backup.check_ours()
        stack.enter_context(backup.locked())
        try:
            copy = stack.enter_context(Journal(backup.journal, writable=True, new_id=journal.id))
            if copy.id == journal.id:
                check_whole(backup, copy)
                end = position_at(copy, copy.last_sequence())
                copy.check_archives_present()
        except DataError as error:
            raise DataError(f"in the backup {backup.path}, {error}. {advice}") from None
        if copy.id != journal.id:
            raise DataError(f"{backup.path} is a backup of another journal. {advice}")
        if not journal.holds(end):
            raise DataError(
                f"{backup.path} holds commands up to sequence {end.sequence} that this journal "
                f"does not, as after a restore to an earlier point. {advice}"
            )
        yield copy
