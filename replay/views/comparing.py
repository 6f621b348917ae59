"""Comparing stored views with those that a replay gives.

Their bytes may differ. Where a block ends, what is still in the backlog, and whether an order's
fills are in its row, depends on when the commits fell. So each table is read as sorted facts.
"""

import heapq
from array import array
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tapebook.journal.errors import MachineError
from tapebook.journal.reader import Journal
from tapebook.replay.folder import DataFolder
from tapebook.replay.moments import Moment
from tapebook.replay.past import Progress, advance, unwatched
from tapebook.replay.recovery import empty_replica
from tapebook.replay.views.blocks import decoded_table
from tapebook.replay.views.catalog import Views
from tapebook.replay.views.copying import copy_views
from tapebook.replay.views.errors import STORAGE_ERRORS, needs_rebuild
from tapebook.replay.views.keys import AFTER, NUMBER_BYTES, number_at, number_key
from tapebook.replay.views.store import Store, Table, decode_row

Facts = Iterator[tuple[bytes, Any]]


def compare_views(
    folder: DataFolder, journal: Journal, progress: Progress = unwatched
) -> tuple[int, list[str]]:
    """The sequence that the views reach, and what is wrong with them. The journal must be sound."""
    with TemporaryDirectory(prefix="tapebook-") as scratch:
        copy, fresh = Path(scratch, "stored"), Path(scratch, "replayed")
        try:
            copy_views(folder.views, copy)
            with Views(copy, journal) as stored, Views(fresh, journal) as replayed:
                _replay(journal, replayed, stored.position.sequence, progress)
                return stored.position.sequence, list(_faults(stored, replayed))
        except STORAGE_ERRORS as error:
            if needs_rebuild(error):
                return 0, [f"are unusable: {error}"]
            raise MachineError(f"cannot compare the views in {scratch}: {error}") from None


def _replay(journal: Journal, views: Views, through: int, progress: Progress) -> None:
    replica = empty_replica(journal)
    for sequence in advance(replica, journal, Moment(through), views.listener(replica.engine)):
        views.advance(replica.position)
        progress(sequence)
    views.commit()


def _faults(stored: Views, replayed: Views) -> Iterator[str]:
    stored.backlog.settle_all()
    replayed.backlog.settle_all()
    for name in sorted(replayed.store.tables.keys() - {"meta", "backlog"}):
        ours = ((key, 0, value) for key, value in _facts(stored.store, name))
        theirs = ((key, 1, value) for key, value in _facts(replayed.store, name))
        for key, group in groupby(heapq.merge(ours, theirs, key=_key), _key):
            sides: tuple[list[Any], list[Any]] = ([], [])
            for _, side, value in group:
                sides[side].append(value)
            found, wanted = sides
            if found != wanted:
                how = "lack a" if not found else "have a wrong" if wanted else "have an extra"
                yield f"{how} row in the table {name!r}, at the key {key.hex()}"
                break


def _key(fact: tuple[Any, ...]) -> Any:
    return fact[0]


def _facts(store: Store, name: str) -> Facts:
    table = store.tables[name]
    if name == "fills by order":
        inline = (
            (key + number_key(number), None)
            for key, row in decoded_table(store, "orders")
            for number in sorted(row[-1])
        )
        return heapq.merge(_numbers(table), inline, key=_key)
    if name == "orders":
        return ((key, row[:-1]) for key, row in decoded_table(store, name))
    if name in store.block_names:
        return decoded_table(store, name)
    if name == "orders by client id":
        return ((key, number_at(value, 0)) for key, value in _scan(table))
    return _numbers(table) if name in store.stream_names else _rows(table)


def _scan(table: Table) -> Iterator[tuple[bytes, bytes]]:
    return table.scan(b"\x00", AFTER)


def _rows(table: Table) -> Facts:
    return ((key, decode_row(value)) for key, value in _scan(table))


def _numbers(table: Table) -> Facts:
    for key, block in _scan(table):
        for number in array("Q", block):
            yield key[:-NUMBER_BYTES] + number_key(number), None
