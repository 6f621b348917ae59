"""A copy of the views' position in a plain file.

The leader reads it at a start. It must not open the views themselves: a damaged LMDB file can
crash the process that reads it.
"""

import os
import struct
from pathlib import Path
from zlib import crc32

from tapebook.journal.records import Position

BOOKMARK_FILE = "position"
_FIELDS = struct.Struct(">16sQ32s")


def write_bookmark(views: Path, journal_id: bytes, position: Position) -> None:
    data = _FIELDS.pack(journal_id, *position)
    try:
        descriptor = os.open(views / BOOKMARK_FILE, os.O_WRONLY | os.O_CREAT, 0o600)
    except FileNotFoundError:
        return  # the folder was deleted under us, and the next start rebuilds it
    try:
        os.write(descriptor, data + crc32(data).to_bytes(4))
    finally:
        os.close(descriptor)


def read_bookmark(views: Path) -> tuple[bytes, Position] | None:
    """The journal's id and the position, or None if the file is missing or damaged."""
    try:
        stored = (views / BOOKMARK_FILE).read_bytes()
    except OSError:
        return None
    data = stored[: _FIELDS.size]
    if len(data) != _FIELDS.size or stored != data + crc32(data).to_bytes(4):
        return None
    journal_id, sequence, head = _FIELDS.unpack(data)
    return journal_id, Position(sequence, head)
