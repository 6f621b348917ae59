"""The file that makes a folder a backup, and says how far its journal must reach."""

from pathlib import Path
from typing import Annotated

import msgspec

from tapebook.engine.terms import ID_MAX
from tapebook.journal.errors import DamageError, DataError, NewerFormatError
from tapebook.journal.files import atomic_file
from tapebook.journal.reader import Journal
from tapebook.journal.records import Position
from tapebook.replay.folder import DataFolder
from tapebook.replay.recovery import check_not_ahead, check_tail

FORMAT = 1
BYTES_MAX = 4096


class _Versioned(msgspec.Struct):
    format: int


class _Manifest(_Versioned):
    sequence: Annotated[int, msgspec.Meta(ge=0, le=ID_MAX)]
    head: str


def manifest_path(folder: DataFolder) -> Path:
    return folder.path / "backup.json"


def is_backup(folder: DataFolder) -> bool:
    return manifest_path(folder).is_file()


def write_manifest(folder: DataFolder, position: Position) -> None:
    manifest = _Manifest(FORMAT, position.sequence, position.head.hex())
    with atomic_file(manifest_path(folder)) as file:
        file.write(msgspec.json.encode(manifest) + b"\n")


def read_manifest(folder: DataFolder) -> Position:
    path = manifest_path(folder)
    with path.open("rb") as file:
        text = file.read(BYTES_MAX)
    try:
        version = msgspec.json.decode(text, type=_Versioned).format
        if version > FORMAT:
            raise NewerFormatError(f"the backup {folder.path}", version, FORMAT)
        manifest = msgspec.json.decode(text, type=_Manifest)
        return Position(manifest.sequence, bytes.fromhex(manifest.head))
    except (ValueError, RecursionError, msgspec.DecodeError) as error:
        raise DataError(f"{path} is damaged: {error}") from None


def check_whole(folder: DataFolder, journal: Journal) -> None:
    """Refuse a journal that is shorter than anything in its folder says, a manifest included."""
    check_tail(folder, journal)
    if is_backup(folder):
        position = read_manifest(folder)
        check_not_ahead(manifest_path(folder), journal.id, position, journal)
        if not journal.holds(position):
            raise DamageError(position.sequence, f"{manifest_path(folder)} has another head")
