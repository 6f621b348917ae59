"""What a data folder holds, in numbers. No command is replayed for it."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from tapebook.gateway.api.backend.shapes import Json, seconds
from tapebook.gateway.api.inspection.commands import method_of
from tapebook.journal.archives import list_archives
from tapebook.journal.errors import DataError
from tapebook.journal.reader import Journal
from tapebook.journal.records import decode_batch, position_after
from tapebook.replay.folder import DataFolder
from tapebook.replay.past import Progress, unwatched
from tapebook.replay.recovery import check_not_ahead
from tapebook.snapshots.files import read_header
from tapebook.snapshots.shelf import Shelved, list_snapshots


def journal_stats(folder: DataFolder, journal: Journal, progress: Progress = unwatched) -> Json:
    position, end = journal.origin, journal.last_sequence()
    methods: Counter[str] = Counter()
    first_time = last_time = None
    batches = size = checked = 0
    for record in journal.records(0):
        if position.sequence >= end and not record.is_seal:
            break
        batch = decode_batch(record, position)
        position, checked = position_after(record, position), batch.checked
        size += len(record.data)
        if batch.commands:
            batches += 1
            last_time = seconds(batch.time)
            first_time = first_time or last_time
            methods.update(map(method_of, batch.commands))
        progress(position.sequence)
    archives = list_archives(journal.archives)
    return {
        "journal_id": journal.id.hex(),
        "sequence": position.sequence,
        "head": position.head.hex(),
        "first_time": first_time,
        "last_time": last_time,
        "batches": batches,
        "unchecked": position.sequence - checked,
        "record_bytes": size,
        "live_bytes": (folder.journal / "data.mdb").stat().st_size,
        "trimmed": journal.store.trimmed(),
        "archives": len(archives),
        "archive_bytes": sum(archive.path.stat().st_size for archive in archives),
        "methods": dict(methods.most_common()),
    }


def snapshot_rows(folder: DataFolder, journal: Journal) -> Iterator[Json]:
    """Newest first. `status` is "good", or says why a start would not use the snapshot."""
    for snapshot in list_snapshots(folder.snapshots):
        with suppress(FileNotFoundError):  # a running exchange has just thinned it out
            yield _snapshot_row(snapshot, journal)


def _snapshot_row(snapshot: Shelved, journal: Journal) -> Json:
    row: Json = {"name": snapshot.path.stem, "sequence": snapshot.sequence}
    row |= {"time": None, "bytes": snapshot.path.stat().st_size, "head": None, "digest": None}
    try:
        header = read_header(snapshot.path, check_body=True)
        row.update(time=seconds(header.time), head=header.head.hex(), digest=header.digest.hex())
        check_not_ahead(snapshot.path, header.journal_id, header.position, journal)
        status = "good" if journal.holds(header.position) else "it is of another journal"
    except DataError as error:
        status = str(error)
    return row | {"status": status}
