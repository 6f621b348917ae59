"""Old records in compressed files, each named for the sequences that it holds.

A file is gzip: a line with the format's version, the journal's id (16 bytes), and then for each
record its last sequence (8), whether it is a seal (1), its length (4) and its data. It ends with a
batch: the seal after that one opens the next file.
"""

import gzip
import io
import os
import re
import struct
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from tapebook.journal.errors import DamageError, NewerFormatError
from tapebook.journal.files import atomic_file, make_folder
from tapebook.journal.records import Record
from tapebook.journal.store import Store

FORMAT = 1
BYTES_MAX = 2**27
CHECKED_BYTES = 2**20

_NAME = re.compile(r"(\d{20})-(\d{20})\.archive")
_TITLE = re.compile(rb"tapebook archive (\d+)\n")
_FRAME = struct.Struct(">Q?I")
_UNREADABLE = (OSError, EOFError, ValueError, zlib.error, struct.error)


class Archive(NamedTuple):
    first: int
    last: int
    path: Path


def list_archives(folder: Path) -> list[Archive]:
    """Oldest first."""
    try:
        found = os.listdir(folder)  # a glob would take a folder that we may not read for empty
    except (FileNotFoundError, NotADirectoryError):
        return []
    names = (_NAME.fullmatch(name) for name in found if (folder / name).is_file())
    return sorted(Archive(int(name[1]), int(name[2]), folder / name[0]) for name in names if name)


def archives_after(folder: Path, after: int) -> Iterator[Archive]:
    """The archives that go on from the sequence `after` without a gap."""
    for archive in list_archives(folder):
        if archive.first <= after + 1 <= archive.last:
            yield archive
            after = archive.last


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
    """The file's own checksum is checked first, so that its damage is never blamed on the chain."""
    content, fault = _unpacked(archive)
    reached = archive.first - 1
    try:
        if fault:
            raise ValueError(fault)
        file = io.BytesIO(content)
        if _id_of(file, archive) != journal_id:
            raise ValueError("it is not of this journal")
        for record in _records(file):
            yield record
            reached = record.last
        if reached != archive.last:
            raise ValueError(f"it ends at sequence {reached}")
    except _UNREADABLE as error:
        reason = f"the archive {archive.path} cannot be read: {error}"
        raise DamageError(min(reached + 1, archive.last), reason) from None


def salvage_archive(archive: Archive) -> tuple[bytes, list[Record]]:
    """The journal's id and the records, as far as they can be read. Any of them may be wrong."""
    content, fault = _unpacked(archive)
    file, journal_id, records = io.BytesIO(content), b"", []
    try:
        journal_id = _id_of(file, archive)
        for record in _records(file):
            records.append(record)
    except NewerFormatError:
        if not fault:
            raise
    except _UNREADABLE:
        pass
    return journal_id, records


def archive_fault(archive: Archive, store: Store) -> str:
    """Say why the archive cannot stand in for records that are still live, or return "".

    It reads in large blocks, which gzip checks without holding up the leader's other threads.
    """
    last = store.get(archive.last)
    ending = b""
    try:
        if last is None:
            raise ValueError("no batch of the journal ends where it does")
        with gzip.open(archive.path) as file:
            if _id_of(file, archive) != store.id:
                raise ValueError("it is not of this journal")
            while block := file.read(CHECKED_BYTES):
                ending = (ending + block)[-len(last.data) :]
        if ending != last.data:
            raise ValueError("its last batch is not the journal's")
    except (*_UNREADABLE, NewerFormatError) as error:
        return f"the archive {archive.path} is not a copy of the live journal: {error}"
    return ""


def _unpacked(archive: Archive) -> tuple[bytes, str]:
    """What can be unpacked, and why that is not all. A lack of permission is not damage."""
    blocks, size = [], 0
    try:
        with gzip.open(archive.path) as file:
            while block := file.read1(CHECKED_BYTES):
                blocks.append(block)
                if (size := size + len(block)) > BYTES_MAX:
                    raise ValueError(f"it holds over {BYTES_MAX} bytes")
    except PermissionError:
        raise
    except _UNREADABLE as error:
        return b"".join(blocks), str(error)
    return b"".join(blocks), ""


def _id_of(file: io.BufferedIOBase, archive: Archive) -> bytes:
    title = _TITLE.fullmatch(file.readline(64))
    if title and int(title[1]) > FORMAT:
        raise NewerFormatError(f"the archive {archive.path}", int(title[1]), FORMAT)
    if not title:
        raise ValueError("it is not of this journal")
    return file.read(16)


def _records(file: io.BytesIO) -> Iterator[Record]:
    while frame := file.read(_FRAME.size):
        last, is_seal, size = _FRAME.unpack(frame)
        if len(data := file.read(size)) < size:
            raise ValueError("a record has the wrong length")
        yield Record(last, is_seal, data)
