"""Building the recorder, and reading what it wrote."""

import struct
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

from tests.support.preload import built

_HEAD = struct.Struct("=5Q")

Kind = IntEnum("Kind", "CREATE MKDIR LINK RENAME UNLINK WRITE TRUNCATE SYNC SYNC_WRITE", start=0)


class Event(NamedTuple):
    kind: Kind
    inode: int
    offset: int  # of a write, or the size that a file is truncated to
    path: str  # from the root, which is ""
    data: bytes  # of a write, or the old path of a rename
    start: int  # the tape's length before it


def build_recorder(folder):
    return built(Path(__file__).with_name("recorder.c"), folder)


def read_tape(path):
    tape, events, start = path.read_bytes(), [], 0
    while start < len(tape):
        kind, inode, offset, path_bytes, data_bytes = _HEAD.unpack_from(tape, start)
        middle = start + _HEAD.size + path_bytes
        name, data = tape[start + _HEAD.size : middle].decode(), tape[middle : middle + data_bytes]
        events.append(Event(Kind(kind), inode, offset, name, data, start))
        start = middle + data_bytes
    return events
