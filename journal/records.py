"""A batch of commands as one hash-chained record.

A record is SHA-256(previous head + body), then the body. The body is the msgpack array
[first sequence, time, checked sequence, checksum, kinds, rows].

A record with no commands is a seal. It carries the leader's checksum when no later batch is there
to do so, and hangs off the chain without moving its head.
"""
# Compiled by mypyc.

from hashlib import sha256
from typing import Any, Final, NamedTuple

from tapebook.engine.commands import Command
from tapebook.engine.engine import COMPILED
from tapebook.journal.codec import from_row, kind_of, to_row
from tapebook.journal.errors import DamageError
from tapebook.journal.packing import pack, unpack

HASH_BYTES: Final = 32


class Position(NamedTuple):
    """The end of a batch: its last sequence, and the chain's hash there."""

    sequence: int
    head: bytes


class Batch(NamedTuple):
    """`checksum` is the leader's running checksum after the command `checked`."""

    first: int
    time: int
    checked: int
    checksum: int
    commands: list[Command]


class Record(NamedTuple):
    last: int
    is_seal: bool
    data: bytes


def origin(journal_id: bytes) -> Position:
    return Position(0, sha256(journal_id).digest())


def position_after(record: Record, before: Position) -> Position:
    return before if record.is_seal else Position(record.last, record.data[:HASH_BYTES])


def encode_batch(batch: Batch, head: bytes) -> Record:
    kinds = [kind_of(command) for command in batch.commands]
    rows = [to_row(kind, command) for kind, command in zip(kinds, batch.commands)]  # noqa: B905
    body = pack((batch.first, batch.time, batch.checked, batch.checksum, bytes(kinds), rows))
    return Record(batch.first + len(rows) - 1, not rows, sha256(head + body).digest() + body)


def follows(record: Record, head: bytes) -> bool:
    return sha256(head + record.data[HASH_BYTES:]).digest() == record.data[:HASH_BYTES]


def decode_batch(record: Record, after: Position) -> Batch:
    """Decode the record that should follow `after`, and prove that it does."""
    if not follows(record, after.head):
        reason = "a batch is changed, missing or out of place, so the hash chain breaks"
        is_its_seal = record.is_seal and record.last == after.sequence
        raise DamageError(after.sequence + (0 if is_its_seal else 1), reason)
    batch = decode_unchained(record)
    if batch.first != after.sequence + 1:
        raise DamageError(after.sequence + 1, f"the batch there starts at {batch.first}")
    return batch


def decode_unchained(record: Record) -> Batch:
    """Decode a record without proof of its place in the chain."""
    try:
        first, time, checked, checksum, kinds, rows = unpack(record.data[HASH_BYTES:])
        commands = [from_row(kind, row) for kind, row in zip(kinds, rows)]  # noqa: B905
        if not (type(first) is type(time) is type(checked) is type(checksum) is int):
            raise ValueError("a number is not one")
        if not COMPILED and _holds_float(rows):  # a compiled engine checks types by itself
            raise ValueError("it holds a float")
    except (ValueError, TypeError, LookupError, RecursionError) as error:
        raise DamageError(record.last, f"a batch cannot be decoded ({error})") from None
    if first + len(commands) - 1 != record.last or record.is_seal == bool(commands):
        raise DamageError(min(first, record.last), "a batch is filed under the wrong sequence")
    return Batch(first, time, checked, checksum, commands)


def _holds_float(values: Any) -> bool:
    types = set(map(type, values))
    return float in types or (
        tuple in types and any(_holds_float(each) for each in values if type(each) is tuple)
    )
