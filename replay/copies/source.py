"""All that can still be read of one folder's journal, however it is damaged.

Nothing here is proved: `joining.py` takes from it only what fits the hash chain.
"""

import heapq
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple, Self

from tapebook.journal.archives import list_archives, salvage_archive
from tapebook.journal.errors import DamageError, DataError, MachineError, NewerFormatError
from tapebook.journal.reader import Journal
from tapebook.journal.records import Batch, Record, decode_unchained, follows, origin
from tapebook.journal.wreck import Wreck
from tapebook.replay.folder import DataFolder
from tapebook.replay.views.bookmark import read_bookmark
from tapebook.snapshots.files import read_header
from tapebook.snapshots.shelf import list_snapshots


class Decoded(NamedTuple):
    record: Record
    batch: Batch


class Source:
    """`reaches` and `is_end_known` are settled once `records` has been read to its end."""

    def __init__(self, folder: DataFolder) -> None:
        self.folder = folder
        self.archives = folder.journal / "archives"
        self.reaches = 0  # it has held this sequence, even if that cannot be read now
        self.is_end_known = True
        self._file = folder.journal / "data.mdb"
        # Even a reader writes to LMDB's lock file, so a link there could ruin any file of ours.
        if (lock := folder.journal / "lock.mdb").is_symlink():
            raise DataError(f"{lock} is a link, which a restore does not follow: delete it")
        self._journal: Journal | None = None
        try:
            self._journal = Journal(folder.journal)
        except DataError as error:
            parts = (self._file, folder.views, folder.master_key)
            has_parts = (
                any(map(Path.exists, parts))
                or list_archives(self.archives)
                or list_snapshots(folder.snapshots)
            )
            if isinstance(error, NewerFormatError | MachineError) or not has_parts:
                raise
        self._last = self._journal.last_sequence() if self._journal else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._journal:
            self._journal.store.close()

    def last_sequence(self) -> int:
        if self._last is None:
            all(self.records())
            self._last = self.reaches
        return self._last

    def records(self) -> Iterator[Decoded]:
        """In order, and perhaps with gaps, repeats and changed bytes."""
        return heapq.merge(self._archived(), self._live(), key=order_of)

    def ids(self) -> Iterator[bytes]:
        """What its parts say that the journal's id is, the likeliest first."""
        if self._journal:
            yield self._journal.id
        elif self._file.exists():
            with closing(Wreck(self._file)) as wreck:
                yield from wreck.ids()
        for archive in list_archives(self.archives)[:2]:
            if journal_id := salvage_archive(archive)[0]:
                yield journal_id
        for snapshot in list_snapshots(self.folder.snapshots):
            with suppress(DataError):
                yield read_header(snapshot.path).journal_id
        if bookmark := read_bookmark(self.folder.views):
            yield bookmark[0]

    def proven_id(self, ids: list[bytes]) -> bytes | None:
        """The one that its first batch is chained to."""
        with closing(self._archived()) as archived, closing(self._live()) as live:
            firsts = [first.record for each in (archived, live) if (first := next(each, None))]
        return next((n for n in ids for each in firsts if follows(each, origin(n).head)), None)

    def _archived(self) -> Generator[Decoded, None, None]:
        for archive in list_archives(self.archives):
            self.reaches = max(self.reaches, archive.last)
            for record in salvage_archive(archive)[1]:
                if archive.first - 1 <= record.last <= archive.last:
                    with suppress(DamageError):
                        yield Decoded(record, decode_unchained(record))

    def _live(self) -> Generator[Decoded, None, None]:
        before = 0
        for record in self._stored():
            try:
                batch = decode_unchained(record)
            except DamageError:  # its key may be what is wrong, so that is not believed
                self.reaches = max(self.reaches, before + (record.last > before))
                continue
            before = record.last
            self.reaches = max(self.reaches, before)
            yield Decoded(record, batch)

    def _stored(self) -> Iterator[Record]:
        """The ordinary reader goes as far as it can, for only it is safe beside a leader."""
        reached = 0
        if self._journal and self._last is not None:
            with suppress(DamageError):
                trimmed = self._journal.store.trimmed()
                if trimmed <= max((each.last for each in list_archives(self.archives)), default=0):
                    for record in self._journal.records(trimmed):
                        if record.last > self._last:
                            break
                        yield record
                        reached = record.last
                    return
        if not self._file.exists():
            self.is_end_known = False
            return
        with closing(Wreck(self._file)) as wreck:
            yield from wreck.records(reached)
            self.is_end_known = wreck.is_end_known


def order_of(decoded: Decoded) -> tuple[int, bool]:
    return decoded.record.last, decoded.record.is_seal
