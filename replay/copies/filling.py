"""Filling one folder from another, for a backup or a restore. An import fills one in the same way.

A new folder's journal is written under another name, and renamed once all else is in place.
"""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path

from tapebook.journal.archives import list_archives
from tapebook.journal.errors import DamageError, DataError
from tapebook.journal.files import PARTIAL_SUFFIX, atomic_file, make_folder, sync_folder
from tapebook.journal.reader import Journal
from tapebook.journal.records import Position, Record
from tapebook.replay.copies.archiving import write_archives
from tapebook.replay.copies.chain import portions, position_at, proven_records
from tapebook.replay.copies.manifest import is_backup, manifest_path
from tapebook.replay.folder import DataFolder
from tapebook.replay.past import Progress
from tapebook.replay.snapshotting import sound_snapshots
from tapebook.snapshots.shelf import list_snapshots

COMMIT_BYTES = 2**22
SECRET_BYTES_MAX = 2**24
OTHER_SUFFIX = ".other"

_NOT_DATA = {"lock", "lost+found"}


def check_servable(folder: DataFolder) -> None:
    """Refuse to run an exchange in a backup, or a new and empty one in place of a restored one."""
    if _unfinished(folder).exists():
        raise DataError(
            f"an import, restore or backup into {folder.path} did not finish: run it again"
        )
    if is_backup(folder):
        raise DataError(
            f"{folder.path} is a backup: make a data folder of it with `tapebook replay restore`"
        )


@contextmanager
def new_journal(folder: DataFolder, journal_id: bytes) -> Iterator[Journal]:
    """An empty journal, which becomes the folder's when the block ends well."""
    _check_empty(folder)  # before the lock too, whose file would litter a folder that is not ours
    with folder.locked():
        _check_empty(folder)
        with suppress(PermissionError):
            folder.path.chmod(0o700)
        _clear(folder)
        try:
            with Journal(_unfinished(folder), writable=True, new_id=journal_id) as journal:
                yield journal
        except BaseException:
            _clear(folder)
            raise
        _unfinished(folder).rename(folder.journal)
        sync_folder(folder.path)


def copy_records(source: Journal, target: Journal, through: int, progress: Progress) -> Position:
    """Extend the target to the sequence `through`."""
    start = position_at(target, target.last_sequence())
    own_seal = target.store.get(start.sequence, is_seal=True)
    records = proven_records(source, start, through)
    new = (each for each in records if not (own_seal and each.last == own_seal.last))
    append_records(target, new, [source.archives], progress)
    return position_at(target, through)


def append_records(
    target: Journal, records: Iterable[Record], archives: list[Path], progress: Progress
) -> None:
    """What is archived in those folders, the target archives too."""
    for portion in portions(records, COMMIT_BYTES):
        target.store.append(portion)
        _mirror_archives(archives, target)
        progress(portion[-1].last)
    _mirror_archives(archives, target)


def copy_snapshots(source: DataFolder, folder: DataFolder, journal: Journal, routine: int) -> None:
    """Copy the named snapshots that fit the folder's `journal`, and the newest `routine` others."""
    shelved = list_snapshots(source.snapshots)
    named = [each for each in shelved if each.is_named]
    missing = [each for each in named if not (folder.snapshots / each.path.name).exists()]
    others = sound_snapshots([each for each in shelved if not each.is_named], journal)
    for snapshot, _ in (*sound_snapshots(missing, journal), *islice(others, routine)):
        copy = snapshot._replace(path=folder.snapshots / snapshot.path.name)
        if any(sound_snapshots([copy], journal)):
            continue
        make_folder(folder.snapshots)
        # A running exchange may have thinned it out by now.
        with (
            suppress(FileNotFoundError),
            snapshot.path.open("rb") as file,
            atomic_file(copy.path) as written,
        ):
            shutil.copyfileobj(file, written)


def secret_files(folder: DataFolder) -> list[Path]:
    """The config counts as one, because it may hold tokens."""
    return [path for path in (folder.master_key, folder.config) if path.is_file()]


def copy_secret(path: Path, folder: DataFolder, suffix: str = "") -> None:
    if path.stat().st_size > SECRET_BYTES_MAX:
        raise DataError(f"{path} is over {SECRET_BYTES_MAX} bytes, too large to be what it says")
    content, copy = path.read_bytes(), folder.path / (path.name + suffix)
    if copy == folder.master_key and copy.exists() and copy.read_bytes() != content:
        raise DataError(f"{copy} is another master key than {path}, and is never overwritten")
    with atomic_file(copy) as file:
        file.write(content)


def _mirror_archives(folders: list[Path], target: Journal) -> None:
    store = target.store
    try:
        for last in sorted({each.last for folder in folders for each in list_archives(folder)}):
            if last > store.trimmed() and store.get(last):
                write_archives(target, last)
                while not store.trim(last):
                    pass
    except DamageError as error:  # the caller would take it for the source's
        raise DataError(f"in the copy {store.path.parent}, {error}. Use a new folder") from None


def _unfinished(folder: DataFolder) -> Path:
    return folder.journal.with_suffix(PARTIAL_SUFFIX)


def _check_empty(folder: DataFolder) -> None:
    names = set(os.listdir(folder.path) if folder.path.exists() else ()) - _NOT_DATA
    if _unfinished(folder).exists():
        own = (folder.snapshots, folder.master_key, folder.config, manifest_path(folder))
        names -= {path.name for path in (*own, folder.cluster, folder.views)}
        names = {name for name in names if not name.endswith((PARTIAL_SUFFIX, OTHER_SUFFIX))}
    if names:
        raise DataError(f"{folder.path} holds data ({min(names)!r}): give a new or empty folder")


def _clear(folder: DataFolder) -> None:
    """Remove what a filling left, but for the unfinished journal's folder, which warns `serve`."""
    make_folder(_unfinished(folder))
    manifest_path(folder).unlink(missing_ok=True)
    folder.cluster.unlink(missing_ok=True)
    for partial in folder.path.glob(f".*{PARTIAL_SUFFIX}"):
        partial.unlink()
    for path in (folder.snapshots, folder.views, *_unfinished(folder).iterdir()):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)
