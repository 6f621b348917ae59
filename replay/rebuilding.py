"""Computing a snapshot, the read models and the trees again, from the journal alone."""

from typing import NamedTuple

from tapebook.engine.commands import PublishProof
from tapebook.journal.errors import DataError
from tapebook.journal.reader import Journal
from tapebook.replay.copies.filling import check_servable
from tapebook.replay.folder import DataFolder
from tapebook.replay.master_key import MasterKeyError, read_master_key
from tapebook.replay.past import Progress, unwatched
from tapebook.replay.proofs.building import build_trees
from tapebook.replay.proofs.shelf import tree_path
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
    trees: list[str]  # of liabilities, which are built only with their master key


def rebuild(folder: DataFolder, journal: Journal, progress: Progress = unwatched) -> Rebuilt:
    """The exchange must be stopped. Each snapshot that `asset.backup` named is written again."""
    check_servable(folder)
    folder.check_ours()
    with folder.locked():
        check_tail(folder, journal)  # first, for a rebuild would wipe out the proof of a lost tail
        replica = empty_replica(journal)
        path = take_snapshots(folder, journal, replica, progress)
        reports = replica.engine.proofs.reports()
        del replica
        rebuild_views(folder, journal, progress)
        header, removed = read_header(path), _remove_damaged(folder)
        trees = _rebuild_trees(folder, journal, reports, progress)
        return Rebuilt(header.sequence, header.digest.hex(), path.stem, removed, trees)


def _rebuild_trees(
    folder: DataFolder, journal: Journal, reports: list[PublishProof], progress: Progress
) -> list[str]:
    try:
        master = read_master_key(folder.master_key)
    except MasterKeyError:
        return []
    ours = [each for each in reports if each.master_fingerprint == master.fingerprint]
    wanted = {each.sequence: each.root for each in ours}
    for fault in build_trees(folder, journal, master, wanted, progress):
        raise DataError(fault)
    return [tree_path(folder, sequence).stem for sequence in wanted]


def _remove_damaged(folder: DataFolder) -> list[str]:
    removed = []
    for snapshot in list_snapshots(folder.snapshots):
        try:
            read_header(snapshot.path, check_body=True)
        except SnapshotError:
            snapshot.path.unlink()
            removed.append(snapshot.path.stem)
    return removed
