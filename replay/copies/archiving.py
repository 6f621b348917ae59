"""Copying old records into compressed files. It is the leader that then trims its live store."""

from tapebook.journal.archives import (
    Archive,
    archive_fault,
    archives_after,
    read_archive,
    write_archive,
)
from tapebook.journal.errors import DataError
from tapebook.journal.files import PARTIAL_SUFFIX
from tapebook.journal.reader import Journal
from tapebook.journal.records import HASH_BYTES, Position
from tapebook.replay.copies.chain import portions, proven_records
from tapebook.replay.folder import DataFolder
from tapebook.replay.moments import Moment
from tapebook.replay.past import Progress, advance, unwatched
from tapebook.replay.recovery import nearest_replica
from tapebook.replay.snapshotting import sound_snapshots
from tapebook.snapshots.dump import digest
from tapebook.snapshots.shelf import list_snapshots

# Before compression. Finding a sequence in an archive means reading up to it, so they stay small.
ARCHIVE_BYTES = 2**24


def archive(
    folder: DataFolder, journal: Journal, progress: Progress = unwatched, size: int = ARCHIVE_BYTES
) -> list[Archive]:
    """Archive up to the newest good snapshot, once a replay has given the same state."""
    folder.check_ours()
    with DataFolder(journal.archives).locked():
        done = archived_position(journal).sequence
        newer = [each for each in list_snapshots(folder.snapshots) if each.sequence > done]
        newest = next(sound_snapshots(newer, journal), None)
        if newest is None:
            return []
        snapshot, header = newest
        replica = nearest_replica(folder, journal, done)
        for sequence in advance(replica, journal, Moment(header.sequence)):
            progress(sequence)
        if digest(replica.engine) != header.digest:
            raise DataError(
                f"the snapshot {snapshot.path} holds another state than the replay gives, so "
                "nothing was archived: run `tapebook replay verify`"
            )
        return write_archives(journal, header.sequence, size)


def archived_position(journal: Journal) -> Position:
    """Where the archives end. Those that the leader has yet to trim by are checked."""
    store = journal.store
    while True:
        trimmed = store.trimmed()
        waiting = list(archives_after(journal.archives, trimmed))
        faults = [fault for each in waiting if (fault := archive_fault(each, store))]
        last = store.get(waiting[-1].last if waiting else trimmed)
        if store.trimmed() != trimmed:
            continue  # the leader took records away while they were being compared
        if faults:
            raise DataError(f"{faults[0]}. Move it out of that folder, and try again")
        return Position(last.last, last.data[:HASH_BYTES]) if last else journal.origin


def write_archives(journal: Journal, through: int, size: int = ARCHIVE_BYTES) -> list[Archive]:
    """Go on from the last archive to the batch that ends at `through`. The caller holds a lock."""
    for partial in journal.archives.glob(f".*{PARTIAL_SUFFIX}"):
        partial.unlink()
    start = archived_position(journal)
    if start.sequence >= through:
        return []
    records = proven_records(journal, start, through)
    wanted = (each for each in records if not (each.is_seal and each.last == through))
    written: list[Archive] = []
    for portion in portions(wanted, size):
        first = (written[-1].last if written else start.sequence) + 1
        written.append(write_archive(journal.archives, journal.id, first, portion))
        if list(read_archive(written[-1], journal.id)) != portion:
            raise DataError(f"the archive {written[-1].path} does not read back as it was written")
    return written
