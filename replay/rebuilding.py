"""Computing a snapshot and the read models again, from the journal alone."""

from typing import NamedTuple

from tapebook.journal.reader import Journal
from tapebook.replay.copies.filling import check_servable
from tapebook.replay.folder import DataFolder
from tapebook.replay.past import Progress, unwatched
from tapebook.replay.recovery import check_tail, empty_replica
from tapebook.replay.snapshotting import take_snapshots
from tapebook.replay.views.rebuild import rebuild_views
from tapebook.snapshots.files import SnapshotError, read_header
from tapebook.snapshots.shelf import list_snapshots


class Rebuilt(NamedTuple):
    sequence: int
    digest: str
    snapshot: str
    removed: list[str]  # damaged snapshots


def rebuild(folder: DataFolder, journal: Journal, progress: Progress = unwatched) -> Rebuilt:
    """The exchange must be stopped. Each snapshot that `asset.backup` named is written again."""
    check_servable(folder)
    folder.check_ours()
    with folder.locked():
        check_tail(folder, journal)  # first, for a rebuild would wipe out the proof of a lost tail
        path = take_snapshots(folder, journal, empty_replica(journal), progress)
        rebuild_views(folder, journal, progress)
        header = read_header(path)
        return Rebuilt(header.sequence, header.digest.hex(), path.stem, _remove_damaged(folder))


def _remove_damaged(folder: DataFolder) -> list[str]:
    removed = []
    for snapshot in list_snapshots(folder.snapshots):
        try:
            read_header(snapshot.path, check_body=True)
        except SnapshotError:
            snapshot.path.unlink()
            removed.append(snapshot.path.stem)
    return removed
