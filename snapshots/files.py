"""One snapshot as a file.

It holds a line with the format's version, a header, the header's SHA-256, and the state in
canonical form. The header has the journal's id (16 bytes), the sequence (8), its time (8), the
journal's hash there (32), and the digest (32), which is the SHA-256 of the canonical form.
"""

import os
import re
import struct
from collections.abc import Iterator
from hashlib import file_digest, sha256
from io import BufferedReader
from pathlib import Path
from typing import NamedTuple

from tapebook.engine.engine import Engine
from tapebook.journal.errors import DataError, NewerFormatError
from tapebook.journal.files import atomic_file, make_folder
from tapebook.journal.records import HASH_BYTES, Position
from tapebook.snapshots.dump import chunks
from tapebook.snapshots.load import load_engine

FORMAT = 2

_TITLE = re.compile(rb"tapebook snapshot (\d+)\n")
_HEADER = struct.Struct(">16sQQ32s32s")


class SnapshotError(DataError):
    def __init__(self, path: Path, reason: object) -> None:
        super().__init__(f"the snapshot {path} is damaged: {reason}")


class Header(NamedTuple):
    journal_id: bytes
    sequence: int
    time: int
    head: bytes
    digest: bytes

    @property
    def position(self) -> Position:
        return Position(self.sequence, self.head)


def write_snapshot(path: Path, engine: Engine, journal_id: bytes, head: bytes) -> Header:
    make_folder(path.parent)
    title = b"tapebook snapshot %d\n" % FORMAT
    with atomic_file(path) as file:
        file.write(title + bytes(_HEADER.size + HASH_BYTES))
        running = sha256()
        for chunk in chunks(engine):
            running.update(chunk)
            file.write(chunk)
        header = Header(journal_id, engine.sequence, engine.time, head, running.digest())
        file.seek(len(title))
        file.write(_HEADER.pack(*header) + sha256(_HEADER.pack(*header)).digest())
    return header


def read_header(path: Path, *, check_body: bool = False) -> Header:
    try:
        with path.open("rb") as file:
            return _read_header(path, file, check_body)
    except OSError as error:
        raise SnapshotError(path, error.strerror) from None


def read_snapshot(path: Path) -> tuple[Header, Engine]:
    try:
        with path.open("rb") as file:
            header = _read_header(path, file, True)
            engine = load_engine(_chunks_in(file))
    except (OSError, ValueError) as error:
        raise SnapshotError(path, error) from None
    if engine.sequence != header.sequence:
        raise SnapshotError(path, "its header and its state are of different sequences")
    return header, engine


def _read_header(path: Path, file: BufferedReader, check_body: bool) -> Header:
    title = _TITLE.fullmatch(file.readline(64))
    if not title:
        raise SnapshotError(path, "it is empty or does not start as a snapshot does")
    if int(title[1]) > FORMAT:
        raise NewerFormatError(f"the snapshot {path}", int(title[1]), FORMAT)
    packed = file.read(_HEADER.size)
    if sha256(packed).digest() != file.read(HASH_BYTES):
        raise SnapshotError(path, "its header fails its checksum")
    header = Header(*_HEADER.unpack(packed))
    if check_body:
        body = file.tell()
        if file_digest(file, sha256).digest() != header.digest:
            raise SnapshotError(path, "its contents fail their checksum")
        file.seek(body)
    return header


def _chunks_in(file: BufferedReader) -> Iterator[bytes]:
    size = os.fstat(file.fileno()).st_size
    while length := file.read(4):
        yield file.read(min(int.from_bytes(length), size))  # `read` allocates all that is asked
