"""A file of numbered rows, any of which is read and checked without the others.

After a line with the format's version come the rows, each with a CRC-32 that starts from its
number. Then come where each row begins and the last one ends, how many there are, and the SHA-256
of all before. Numbers have 8 bytes.
"""

import os
import struct
from collections.abc import Iterator
from hashlib import sha256
from typing import Any, BinaryIO
from zlib import crc32

from msgspec import msgpack

from tapebook.journal.errors import DataError
from tapebook.journal.records import HASH_BYTES

TITLE = b"tapebook proof tree 1\n"
_NUMBER = struct.Struct(">Q")
_SPAN = struct.Struct(">QQ")
_CRC_BYTES = 4
_SCRUB_BYTES = 2**20


class TreeError(DataError):
    def __init__(self, file: BinaryIO, reason: object) -> None:
        super().__init__(f"the tree {file.name} is damaged: {reason}")


class RowWriter:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._digest = sha256()
        self._index = bytearray()
        self._size = self._count = 0
        self._write(TITLE)

    def add(self, row: object) -> None:
        data = msgpack.encode(row)
        self._index += _NUMBER.pack(self._size)
        self._write(data + crc32(data, self._count).to_bytes(_CRC_BYTES))
        self._count += 1

    def finish(self) -> None:
        self._write(bytes(self._index) + _SPAN.pack(self._size, self._count))
        self._file.write(self._digest.digest())

    def _write(self, data: bytes) -> None:
        self._file.write(data)
        self._digest.update(data)
        self._size += len(data)


class RowReader:
    """Each method raises TreeError for the damage that it meets."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._size = os.fstat(file.fileno()).st_size
        if self._read(0, len(TITLE)) != TITLE:
            raise TreeError(file, "it does not start as a tree of this version does")
        self._end = self._size - HASH_BYTES
        self._index, self.count = _SPAN.unpack(self._read(self._end - _SPAN.size, self._end))
        if self._index + _NUMBER.size * self.count + _SPAN.size != self._end:
            raise TreeError(file, "it is cut short, or its end is changed")

    def row(self, number: int) -> Any:
        place = self._index + _NUMBER.size * number
        stored = self._read(*_SPAN.unpack(self._read(place, place + _SPAN.size)))
        data = stored[:-_CRC_BYTES]
        if not data or crc32(data, number).to_bytes(_CRC_BYTES) != stored[-_CRC_BYTES:]:
            raise TreeError(self._file, f"row {number} fails its checksum")
        return msgpack.decode(data)

    def scrub(self) -> Iterator[None]:
        """Check every byte, in small steps."""
        digest = sha256()
        for start in range(0, self._end, _SCRUB_BYTES):
            digest.update(self._read(start, min(start + _SCRUB_BYTES, self._end)))
            yield
        if digest.digest() != self._read(self._end, self._size):
            raise TreeError(self._file, "its contents fail their checksum")

    def _read(self, start: int, end: int) -> bytes:
        try:
            is_inside = 0 <= start < end <= self._size
            data = os.pread(self._file.fileno(), end - start, start) if is_inside else b""
        except OSError as error:
            raise TreeError(self._file, error.strerror) from None
        if not data or len(data) != end - start:
            raise TreeError(self._file, "it is cut short, or its index is changed")
        return data
