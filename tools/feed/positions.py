"""How far a feed has come, in a form that no other history can be taken for."""

import fcntl
import glob
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import msgspec

from tapebook.engine.terms import ID_MAX
from tapebook.gateway.config.reading import decode_text
from tapebook.journal.errors import DataError, NewerFormatError
from tapebook.journal.files import PARTIAL_SUFFIX, atomic_file
from tapebook.journal.reader import Journal
from tapebook.journal.records import Position

FORMAT = 1
_READ_BYTES = 4096


class FeedPosition(msgspec.Struct, frozen=True):
    """The end of a batch. `journal` is the journal's id and `head` its hash there, in hex."""

    version: int
    journal: Annotated[str, msgspec.Meta(pattern=r"\A[0-9a-f]{32}\Z")]
    sequence: Annotated[int, msgspec.Meta(ge=0, le=ID_MAX)]
    head: Annotated[str, msgspec.Meta(pattern=r"\A[0-9a-f]{64}\Z")]


def position_in(journal: Journal, position: Position) -> FeedPosition:
    return FeedPosition(FORMAT, journal.id.hex(), position.sequence, position.head.hex())


def parse_position(fields: object, place: str) -> FeedPosition:
    version = fields.get("version") if isinstance(fields, dict) else None
    if isinstance(version, int) and version > FORMAT:
        raise NewerFormatError(f"the position in {place}", version, FORMAT)
    try:
        return msgspec.convert(fields, FeedPosition)
    except msgspec.ValidationError as error:
        raise DataError(f"{place} does not hold a feed's position: {error}") from None


def check_position(position: FeedPosition, journal: Journal, place: str) -> None:
    subject, last = f"the position in {place}", journal.last_sequence()
    if position.journal != journal.id.hex():
        raise DataError(
            f"{subject} is from another journal: {position.journal}, and this is {journal.id.hex()}"
        )
    if position.sequence > last:
        raise DataError(
            f"{subject} is at sequence {position.sequence}, and the journal ends at {last}: it is "
            "from a history that a restore gave up, or this folder is a copy that is behind"
        )
    if not journal.holds(Position(position.sequence, bytes.fromhex(position.head))):
        raise DataError(
            f"{subject} is from a history that a restore gave up: this journal had come another "
            f"way by sequence {position.sequence}"
        )


class PositionFile:
    def __init__(self, path: Path) -> None:
        if path.exists() and not path.is_file():
            raise DataError(f"the position must be an ordinary file, and {path} is not one")
        self.path = path.resolve()  # a link would be replaced, and would have a lock of its own

    @contextmanager
    def locked(self) -> Iterator[None]:
        """The lock is a file beside it, since each write replaces this one."""
        try:
            lock = self.path.with_name(f"{self.path.name}.lock").open("ab")
        except OSError as error:
            raise self._unwritable(error) from None
        with lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise DataError(f"another feed is using the position in {self.path}") from None
            left_by_kills = f".{glob.escape(self.path.name)}.{'?' * 8}{PARTIAL_SUFFIX}"
            for partial in self.path.parent.glob(left_by_kills):
                partial.unlink()
            yield

    def read(self) -> FeedPosition | None:
        try:
            with self.path.open("rb") as file:
                fields = msgspec.json.decode(decode_text(file.read(_READ_BYTES)))
        except FileNotFoundError:
            return None
        except (msgspec.DecodeError, RecursionError):
            raise DataError(
                f"{self.path} does not hold a feed's position: name a file that a feed wrote, or "
                "one that does not exist yet"
            ) from None
        return parse_position(fields, str(self.path))

    def write(self, position: FeedPosition) -> None:
        try:
            with atomic_file(self.path) as file:
                file.write(msgspec.json.encode(position) + b"\n")
        except OSError as error:
            raise self._unwritable(error) from None

    def _unwritable(self, error: OSError) -> DataError:
        return DataError(f"cannot write the position to {self.path}: {error.strerror}")
