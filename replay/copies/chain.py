"""Reading records to copy them."""

from collections.abc import Iterable, Iterator

from tapebook.journal.errors import DamageError, DataError
from tapebook.journal.reader import Journal
from tapebook.journal.records import (
    Position,
    Record,
    decode_batch,
    encode_batch,
    position_after,
)


def position_at(journal: Journal, sequence: int) -> Position:
    """`sequence` is 0, or the end of a batch that is still live."""
    record = journal.store.get(sequence)
    if record is None and sequence:
        raise DamageError(sequence, "the batch that ends there is missing")
    return position_after(record, journal.origin) if record else journal.origin


def proven_records(journal: Journal, position: Position, through: int) -> Iterator[Record]:
    """The records from a position to the sequence `through`, with the seals at both ends.

    A batch that goes past `through` is cut there, and so gets another hash.
    """
    try:
        for record in journal.records(position.sequence):
            if record.last > through:
                if position.sequence < through:
                    batch = decode_batch(record, position)
                    kept = batch.commands[: through - position.sequence]
                    yield encode_batch(batch._replace(commands=kept), position.head)
                return
            decode_batch(record, position)
            yield record
            position = position_after(record, position)
    except DataError:
        if position.sequence < through:  # what lies beyond may be the very damage to leave behind
            raise
    if position.sequence < through:
        raise DamageError(position.sequence + 1, f"it ends there, short of sequence {through}")


def portions(records: Iterable[Record], size_min: int) -> Iterator[list[Record]]:
    """Lists of at least `size_min` bytes that end with a batch, and then what is left."""
    portion: list[Record] = []
    size = 0
    for record in records:
        portion.append(record)
        size += len(record.data)
        if size >= size_min and not record.is_seal:
            yield portion
            portion, size = [], 0
    if portion:
        yield portion
