"""The live state as the commands that carry it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice
from typing import TypeVar

from tapebook.engine.commands import Command
from tapebook.engine.importing.records import (
    ROWS_MAX,
    BalanceRow,
    BeginImport,
    CarryBalances,
    CarryOpenOrders,
    OrderRow,
)
from tapebook.tools.importing.viabtc.slices import Holder

Row = TypeVar("Row")


def in_commands(
    make: Callable[[tuple[Row, ...]], Command], rows: Iterable[Row]
) -> Iterator[Command]:
    remaining = iter(rows)
    while some := tuple(islice(remaining, ROWS_MAX)):
        yield make(some)


def holding_commands(
    origin: str, totals: Mapping[Holder, int], orders: Iterable[OrderRow]
) -> Iterator[Command]:
    yield BeginImport(origin)
    balances = (BalanceRow(*holder, totals[holder]) for holder in sorted(totals) if totals[holder])
    yield from in_commands(CarryBalances, balances)
    yield from in_commands(CarryOpenOrders, sorted(orders))
