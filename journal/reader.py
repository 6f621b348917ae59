"""The one reader of a journal, for starts, followers and tools: archives, then the live store."""

from collections.abc import Iterator
from pathlib import Path
from typing import Self

from tapebook.journal.archives import Archive, archives_after, list_archives, read_archive
from tapebook.journal.errors import DamageError
from tapebook.journal.records import HASH_BYTES, Position, Record, origin
from tapebook.journal.store import Store


class Journal:
    def __init__(self, path: Path, *, writable: bool = False, new_id: bytes | None = None) -> None:
        self.store = Store(path, writable=writable, new_id=new_id)
        self.archives = path / "archives"
        self.id = self.store.id
        self.origin = origin(self.id)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.store.close()

    def last_sequence(self) -> int:
        return self.store.last_sequence()

    def records(self, after: int) -> Iterator[Record]:
        """Every record past the sequence `after`, and the seal at it, until there are no more."""
        with_seal = True
        while (live := self.store.read(after, with_seal)) != []:
            for record in self._archived(after, with_seal) if live is None else live:
                yield record
                after, with_seal = record.last, not record.is_seal

    def holds(self, position: Position) -> bool:
        """Whether a batch of this journal ends at that sequence with that hash."""
        if position.sequence == 0:
            return position == self.origin
        record = self.store.get(position.sequence)
        if record is None and position.sequence < self.store.trimmed():
            record = next(self._archived(position.sequence - 1, False))
        return record is not None and position == (record.last, record.data[:HASH_BYTES])

    def check_archives_present(self) -> None:
        """By their names alone."""
        trimmed = self.store.trimmed()
        reached = max((each.last for each in archives_after(self.archives, 0)), default=0)
        if reached < trimmed:
            self._archive_after(reached)

    def _archived(self, after: int, with_seal: bool) -> Iterator[Record]:
        """The rest of the archive that holds the next sequence."""
        for record in read_archive(self._archive_after(after), self.id):
            if record.last > after or (record.last == after and record.is_seal and with_seal):
                yield record

    def _archive_after(self, after: int) -> Archive:
        archives = [archive for archive in list_archives(self.archives) if archive.last > after]
        if not archives or archives[0].first > after + 1:
            end = archives[0].first - 1 if archives else self.store.trimmed()
            reason = (
                f"the archive of sequences {after + 1} to {end} is missing from {self.archives}"
            )
            raise DamageError(after + 1, reason)
        return archives[0]
