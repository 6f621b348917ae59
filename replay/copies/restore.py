"""Making a new data folder from what is sound in a backup, a data folder, or several of them."""

import filecmp
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from tapebook.journal.errors import DamageError, DataError
from tapebook.journal.reader import Journal
from tapebook.replay.copies.filling import (
    OTHER_SUFFIX,
    append_records,
    copy_secret,
    copy_snapshots,
    new_journal,
    secret_files,
)
from tapebook.replay.copies.joining import Chain
from tapebook.replay.copies.manifest import check_whole
from tapebook.replay.copies.source import Source
from tapebook.replay.folder import DataFolder
from tapebook.replay.master_key import MasterKeyError, fingerprint_in_force, read_master_key
from tapebook.replay.moments import END, Moment
from tapebook.replay.past import Progress, replica_at, unwatched
from tapebook.replay.snapshotting import sound_snapshots
from tapebook.snapshots.files import write_snapshot
from tapebook.snapshots.shelf import list_snapshots, snapshot_path


class Restored(NamedTuple):
    sequence: int
    head: str
    digest: str
    given_up: int  # the sources' commands past `sequence`
    secrets: list[str]  # the files of that kind which the sources had to give
    api_keys: int  # how many are in force, and so need the master key
    proofs: int  # how many reports of liabilities are kept, whose trees need it too


def restore(
    sources: Sequence[Source],
    folder: DataFolder,
    until: Moment = END,
    progress: Progress = unwatched,
    as_same_node: bool = False,
) -> Restored:
    """The folder gets a snapshot at its end, so it starts quickly.

    With `as_same_node` it is to replace the first source, and stays in that one's cluster.
    """
    folders = [each.folder for each in sources]
    try:
        chain = Chain(sources, until)
        with new_journal(folder, chain.journal_id) as copy:
            append_records(copy, chain.records(), [each.archives for each in sources], progress)
            end = chain.end
            for source in () if chain.is_cut else folders:
                check_whole(source, copy)
            if end.sequence == 0:
                raise DataError(f"{folders[0].path} holds no command from before that point")
            nearest = max(folders, key=lambda each: _newest_snapshot(each, copy))
            engine = replica_at(nearest, copy, Moment(end.sequence), progress).engine
            for source in folders:
                copy_snapshots(source, folder, copy, routine=0)
            path = snapshot_path(folder.snapshots, end.sequence)
            header = write_snapshot(path, engine, copy.id, end.head)
            secrets = _copy_secrets(folders, folder, fingerprint_in_force(engine))
            if as_same_node and (mark := folders[0].cluster).is_file() and not mark.is_symlink():
                copy_secret(mark, folder)
    except DamageError as error:
        sound = error.sequence - 1
        advice = f"`--until {sound}` gives up all that came later" if sound > 0 else "Use a backup"
        if sound > 0 and len(sources) == 1:
            advice += ", and `tapebook replay repair` takes what is missing from another copy"
        raise DataError(f"nothing was restored, for {error}. {advice}") from None
    return Restored(
        sequence=end.sequence,
        head=end.head.hex(),
        digest=header.digest.hex(),
        given_up=max(each.last_sequence() - end.sequence for each in sources)
        if chain.is_cut
        else 0,
        secrets=secrets,
        api_keys=len(engine.keys.by_access_key),
        proofs=len(engine.proofs.reports()),
    )


def _newest_snapshot(source: DataFolder, journal: Journal) -> int:
    sound = sound_snapshots(list_snapshots(source.snapshots), journal)
    return next((header.sequence for _, header in sound), 0)


def _is_unfit_key(path: Path, fingerprint: str | None) -> bool:
    try:
        read_master_key(path, fingerprint)
    except MasterKeyError:
        return True
    return False


def _copy_secrets(
    sources: list[DataFolder], folder: DataFolder, fingerprint: str | None
) -> list[str]:
    """Of two that differ, the later is kept under another name, or the key that does not fit."""
    names: list[str] = []
    # In someone else's backup, a link could name any file that we can read.
    paths = [path for source in sources for path in secret_files(source) if not path.is_symlink()]
    keys = [each.master_key for each in sources if each.master_key in paths]
    unfit = [each for each in keys if _is_unfit_key(each, fingerprint)]
    for path in sorted(paths, key=lambda each: each in unfit):
        if path.name not in names:
            copy_secret(path, folder)
            names.append(path.name)
        elif not filecmp.cmp(path, folder.path / path.name, shallow=False):
            copy_secret(path, folder, OTHER_SUFFIX)
            names.append(path.name + OTHER_SUFFIX)
    return names
