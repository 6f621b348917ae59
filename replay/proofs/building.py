"""Building trees by replay, away from the leader."""

import shutil
from collections.abc import Iterator, Mapping

from tapebook.engine.accounts.ledger import Ledger
from tapebook.journal.errors import DataError, DivergenceError
from tapebook.journal.files import atomic_file, make_folder
from tapebook.journal.reader import Journal
from tapebook.replay.folder import DataFolder
from tapebook.replay.master_key import MasterKey
from tapebook.replay.moments import Moment
from tapebook.replay.past import Progress, advance, unwatched
from tapebook.replay.proofs.rows import RowWriter
from tapebook.replay.proofs.shelf import tree_path
from tapebook.replay.proofs.tree import grow_tree
from tapebook.replay.recovery import nearest_replica
from tapebook.replay.replica import Replica

# By sequence, the root that the journal has for each tree, or None while it has no report.
Wanted = Mapping[int, bytes | None]
# For each user and each balance: about twice what a tree takes.
ROOM_BYTES = 300


def build_trees(
    folder: DataFolder,
    journal: Journal,
    master: MasterKey,
    wanted: Wanted,
    progress: Progress = unwatched,
) -> Iterator[str]:
    """Build them in one replay. Gives the fault of each that fails, and goes on to the next."""
    replica = None
    for sequence in sorted(wanted):
        try:
            replica = replica or nearest_replica(folder, journal, sequence, warn=False)
            for reached in advance(replica, journal, Moment(sequence)):
                progress(reached)
            if replica.position.sequence != sequence:
                raise DataError("no batch of the journal ends there")
            save_tree(folder, journal, replica, master, wanted[sequence])
        except DivergenceError:
            raise
        except (DataError, OSError) as error:
            replica = None
            yield f"the tree at sequence {sequence} cannot be built: {error}"


def save_tree(
    folder: DataFolder, journal: Journal, replica: Replica, master: MasterKey, root: bytes | None
) -> None:
    state = replica.engine
    make_folder(folder.proofs)
    _check_room(folder, state.ledger)
    with atomic_file(tree_path(folder, state.sequence)) as file:
        rows = RowWriter(file)
        report = grow_tree(state, journal.id, replica.position.head, master, rows.add)
        request = state.proofs.requests.get(state.sequence)
        if request is None or not request.admits(report) or root not in (None, report.root):
            raise DataError("it differs from what the journal says: run `tapebook replay verify`")
        rows.finish()


def _check_room(folder: DataFolder, ledger: Ledger) -> None:
    """Or each try would fill the disk for a moment, and the journal's commits would fail."""
    needed = ROOM_BYTES * sum(1 + len(balances) for balances in ledger.users.values())
    if shutil.disk_usage(folder.proofs).free < needed:
        raise DataError(f"the disk of {folder.proofs} must have {(needed >> 20) + 1} MiB free")
