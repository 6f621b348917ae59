"""Reading old data only to find its damage, while a backup still has the sound part.

It proves the hash chain and the files' checksums. No engine runs, so it needs little memory.
"""

from collections.abc import Iterator

from tapebook.journal.archives import archive_fault, list_archives
from tapebook.journal.errors import DamageError
from tapebook.journal.reader import Journal
from tapebook.journal.records import Position, decode_batch, position_after
from tapebook.replay.folder import DataFolder
from tapebook.replay.proofs.shelf import scrub_trees
from tapebook.replay.recovery import check_tail
from tapebook.snapshots.files import SnapshotError, read_header
from tapebook.snapshots.shelf import list_snapshots


def scrub(folder: DataFolder, journal: Journal) -> Iterator[str]:
    """After each small step it gives a fault, or "". No read transaction is open then."""
    archived = _chain(journal, journal.origin, journal.store.trimmed())
    untrimmed = (fault for _, fault in untrimmed_faults(journal))
    # Apart, so that a damaged archive hides nothing that is wrong with the live store.
    for part in (_live(folder, journal), archived, untrimmed):
        try:
            yield from part
        except DamageError as error:
            yield str(error)
    for snapshot in list_snapshots(folder.snapshots):
        try:
            read_header(snapshot.path, check_body=True)
            yield ""
        except SnapshotError as error:
            yield str(error) if snapshot.path.exists() else ""  # or else it was just thinned out
    for _ in scrub_trees(folder):  # a damaged one is built again, so it is no fault
        yield ""


def _live(folder: DataFolder, journal: Journal) -> Iterator[str]:
    store, start = journal.store, journal.origin
    while trimmed := store.trimmed():
        if (kept := store.get(trimmed)) is not None:
            start = position_after(kept, start)
            break
        if trimmed == store.trimmed():
            raise DamageError(trimmed, "the live store lacks the batch where the archives end")
    yield from _chain(journal, start, store.last_sequence())
    store.check_ends()
    check_tail(folder, journal)


def _chain(journal: Journal, position: Position, through: int) -> Iterator[str]:
    records = journal.records(position.sequence)
    while position.sequence < through:
        if (record := next(records, None)) is None:
            raise DamageError(position.sequence + 1, "the batch there is missing")
        decode_batch(record, position)
        position = position_after(record, position)
        yield ""
    if not journal.holds(position):
        raise DamageError(through, "the archives end with another batch than the live store has")


def untrimmed_faults(journal: Journal) -> Iterator[tuple[int, str]]:
    """No reader opens an archive until its range is trimmed. Gives each one's start and fault."""
    store = journal.store
    for archive in list_archives(journal.archives):
        if archive.last > store.trimmed():
            fault = archive_fault(archive, store)
            if fault and archive.last > store.trimmed():  # the leader may be trimming now
                yield archive.first, fault
