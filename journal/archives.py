"""Old records in compressed files, each named for the sequences that it holds.

A file is gzip: a line with the format's version, the journal's id (16 bytes), and then for each
record its last sequence (8), whether it is a seal (1), its length (4) and its data.
"""

import gzip
import re
import struct
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from tapebook.journal.errors import DamageError, NewerFormatError
from tapebook.journal.files import atomic_file, make_folder
from tapebook.journal.records import Record

FORMAT = 1
RECORD_BYTES_MAX = 2**26

_NAME = re.compile(r"(\d{20})-(\d{20})\.archive")
_TITLE = re.compile(rb"tapebook archive (\d+)\n")
_FRAME = struct.Struct(">Q?I")


class Archive(NamedTuple):
    first: int
    last: int
    path: Path


def list_archives(folder: Path) -> list[Archive]:
    """Oldest first."""
    names = (_NAME.fullmatch(path.name) for path in folder.glob("*.archive"))
    return sorted(Archive(int(name[1]), int(name[2]), folder / name[0]) for name in names if name)


def archived_through(folder: Path, after: int, at_most: int) -> int:
    """How far whole archives reach from the sequence `after` without a gap, up to `at_most`."""
    for archive in list_archives(folder):
        if archive.first <= after + 1 and after < archive.last <= at_most:
            after = archive.last
    return after


def write_archive(
    folder: Path, journal_id: bytes, first: int, records: Sequence[Record]
) -> Archive:
    make_folder(folder)
    last = records[-1].last
    path = folder / f"{first:020}-{last:020}.archive"
    with atomic_file(path) as raw, gzip.GzipFile("", "wb", 3, raw, mtime=0) as file:
        file.write(b"tapebook archive %d\n" % FORMAT + journal_id)
        for record in records:
            file.write(_FRAME.pack(record.last, record.is_seal, len(record.data)) + record.data)
    return Archive(first, last, path)


def read_archive(archive: Archive, journal_id: bytes) -> Iterator[Record]:
    reached = archive.first - 1
    try:
        with gzip.open(archive.path) as file:
            title = _TITLE.fullmatch(file.readline(64))
            if title and int(title[1]) > FORMAT:
                raise NewerFormatError(f"the archive {archive.path}", int(title[1]), FORMAT)
            if not title or file.read(len(journal_id)) != journal_id:
                raise ValueError("it is not of this journal")
            while frame := file.read(_FRAME.size):
                last, is_seal, size = _FRAME.unpack(frame)
                if size > RECORD_BYTES_MAX:
                    raise ValueError("a record is too long")
                yield Record(last, is_seal, file.read(size))
                reached = last
        if reached != archive.last:
            raise ValueError(f"it ends at sequence {reached}")
    except (OSError, EOFError, ValueError, zlib.error, struct.error) as error:
        reason = f"the archive {archive.path} cannot be read: {error}"
        raise DamageError(min(reached + 1, archive.last), reason) from None
