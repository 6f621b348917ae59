"""A message of the replicated stream: a byte with the format's version, then a msgpack array."""

from typing import NamedTuple

from tapebook.journal.errors import DataError, NewerFormatError
from tapebook.journal.packing import pack, unpack
from tapebook.journal.records import Position, Record, position_after

FORMAT = 1


class Term(NamedTuple):
    """One node's time as the leader. `start` is the place in the stream of its first entry."""

    start: int
    node: str


class Receipt(NamedTuple):
    """What `node` passed on as `number` has this sequence, and the next ones follow."""

    node: str
    number: int
    sequence: int
    commands: int


class Entry(NamedTuple):
    """An entry without a record starts a term, and so shuts out every leader before."""

    journal_id: bytes
    term: Term
    before: Position
    record: Record | None = None
    receipts: tuple[Receipt, ...] = ()

    @property
    def end(self) -> Position:
        return self.before if self.record is None else position_after(self.record, self.before)


def encode_entry(entry: Entry) -> bytes:
    return bytes([FORMAT]) + pack(entry)


def decode_entry(data: bytes, place: int) -> Entry:
    try:
        if data[0] == FORMAT:
            journal_id, term, before, record, receipts = unpack(data[1:])
            record = record and Record(*record)
            receipts = tuple(Receipt(*each) for each in receipts)
            return Entry(journal_id, Term(*term), Position(*before), record, receipts)
    except (ValueError, TypeError, IndexError):
        pass
    # Text is no version of ours, however high its first byte.
    if data and FORMAT < data[0] < ord(" "):
        raise NewerFormatError("the stream's format", data[0], FORMAT)
    raise DataError(f"message {place} of the stream is damaged, or was not written by tapebook")
