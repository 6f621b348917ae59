"""Changes of balances, from `balance_history` or from the log's tail, and the ids in them."""

import re
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

from tapebook.engine.events import NO_BUSINESS_ID
from tapebook.engine.importing.history import BUSINESS_LENGTH_MAX
from tapebook.engine.importing.records import ChangeRow, MarkRow
from tapebook.engine.money import format_decimal
from tapebook.engine.terms import ID_MAX, MICROSECONDS, is_id
from tapebook.gateway.api.errors import RpcError
from tapebook.gateway.api.wire import decode, encode
from tapebook.journal.packing import pack, unpack
from tapebook.replay.moments import iso_time
from tapebook.tools.importing.viabtc.columns import (
    AMOUNT_PLACES,
    BALANCE_PLACES,
    Columns,
    microseconds,
    slack,
)
from tapebook.tools.importing.viabtc.database import Cells
from tapebook.tools.importing.viabtc.findings import disagreement, history_is_ahead
from tapebook.tools.importing.viabtc.slices import Holder, Slice
from tapebook.tools.importing.viabtc.spool import Spool

TABLES = "balance_history"
COLUMNS = "time user_id asset business change balance detail"
_LAST_ID = re.compile(r'"id": (-?\d{1,19})}$')


class Changes:
    def __init__(self, columns: Columns, spool: Spool, found: Slice) -> None:
        self._columns = columns
        self._findings = columns.findings
        self._spool = spool
        # No row up to the first of these times is of the tail, and each after the second is.
        self._surely_before = max((row.mtime for row in found.orders.values()), default=0)
        self._surely_after = found.time + 2 * MICROSECONDS
        self._tail_end = 0
        self._totals: dict[Holder, int] = {}
        self.late_starts = 0
        self.from_tail = 0

    def expect(self, row: ChangeRow, tag: int) -> None:
        """The tail has made this change. `tag` is its business id, or the id of its order."""
        if not self._tail_end:
            self._surely_after = row.time
        self._tail_end = row.time
        self.from_tail += 1
        row = row._replace(business=row.business[:BUSINESS_LENGTH_MAX])
        values = (row.user, row.asset, tag, pack(row))
        self._spool.execute("INSERT INTO tail_changes VALUES (?, ?, ?, 0, ?)", values)

    def take(self, cells: Cells) -> None:
        """After the tail has been applied."""
        _, time, user, name, business, change, total, detail = cells
        columns = self._columns
        asset = columns.asset(columns.text(name))
        business_id, tag, text = self._read_detail(columns.text(detail))
        row = ChangeRow(
            microseconds(time), int(user), asset.name, columns.text(business), business_id,
            columns.cut(change, asset), columns.cut(total, asset), text,
        )  # fmt: skip
        if not is_id(row.user) or len(row.business) > BUSINESS_LENGTH_MAX:
            raise ValueError("its user or its business is out of range")
        if isinstance(business_id, int):
            self._spool.add_mark(MarkRow(row.user, row.asset, row.business, business_id))
        if row.time > self._surely_before and self._meet(row, tag):
            return
        if row.time > self._surely_after:
            fault = history_is_ahead if row.time > self._tail_end else disagreement
            raise fault(_named(row))
        self._spool.execute("INSERT INTO changes VALUES (?, ?)", (row.time, pack(row)))

    def rows(self) -> Iterator[ChangeRow]:
        """Oldest first. Each must follow from the one before it."""
        # Several threads wrote each table, so its ids are in order only within one moment.
        earlier = self._spool.execute("SELECT row FROM changes ORDER BY time, rowid")
        later = self._spool.execute("SELECT row FROM tail_changes ORDER BY rowid")
        for (packed,) in chain(earlier, later):
            row = ChangeRow(*unpack(packed))
            before = self._totals.get((row.user, row.asset))
            self._totals[row.user, row.asset] = row.total
            rounding = slack(self._columns.asset(row.asset).prec, AMOUNT_PLACES) or 1
            if abs((before or 0) + row.change - row.total) > rounding:
                if before is None:
                    self.late_starts += 1
                else:
                    kind = "changes that do not follow from the balance before them"
                    self._findings.gaps.add(kind, _named(row))
            yield row

    def check_ends(self, totals: Mapping[Holder, int], is_cut_short: bool) -> None:
        """After `rows`: each history must end at its balance. A late one may lack some users."""
        for holder in sorted(totals.keys() | self._totals.keys()):
            asset, total = self._columns.asset(holder[1]), totals.get(holder, 0)
            last = self._totals.get(holder)
            if abs(total - (last or 0)) <= self._dust(asset.name):
                continue
            case = f"user {holder[0]} has {format_decimal(total, asset.prec)} {asset.name}"
            if last is not None:
                case += f", and a history that ends at {format_decimal(last, asset.prec)}"
                self._findings.gaps.add("balances that their history does not lead to", case)
            else:
                tally = self._findings.cases if is_cut_short else self._findings.gaps
                tally.add("balances with no history", case)

    def _dust(self, asset: str) -> int:
        """A slice rounds each of a balance's two parts, and history their sum."""
        return 2 * slack(self._columns.asset(asset).prec, BALANCE_PLACES)

    def _meet(self, told: ChangeRow, tag: int | None) -> bool:
        """Put the source's own row in the place of the tail's, if the tail has made it."""
        query = "SELECT rowid, row FROM tail_changes WHERE NOT is_met AND user = ? AND asset = ?"
        values: tuple[object, ...] = (told.user, told.asset)
        if tag is not None:
            query, values = f"{query} AND tag = ?", (*values, tag)
        for place, packed in self._spool.execute(query, values):
            if abs(ChangeRow(*unpack(packed)).total - told.total) <= self._dust(told.asset):
                update = "UPDATE tail_changes SET is_met = 1, row = ? WHERE rowid = ?"
                self._spool.execute(update, (pack(told), place))
                self.from_tail -= 1
                return True
        return False

    def _read_detail(self, text: str) -> tuple[int | str, int | None, str]:
        """The business id, the tag, and the rest as a JSON object."""
        try:
            detail = decode(text.encode())
        except RpcError:
            detail = None
        if not isinstance(detail, dict):
            kind = "details that are no JSON object, and are kept as `text`"
            self._findings.cases.add(kind, repr(text[:40]))
            detail = {"text": text}
            if found := _LAST_ID.search(text):
                detail["id"] = int(found[1])
        business_id = detail.pop("id") if _is_number(detail.get("id")) else NO_BUSINESS_ID
        tag: Any = detail.get("i") if business_id == NO_BUSINESS_ID else business_id
        try:
            return business_id, tag if _is_number(tag) else None, encode(detail).decode()
        except RpcError as error:
            raise ValueError(str(error)) from None


def _is_number(value: object) -> bool:
    return type(value) is int and -ID_MAX - 1 <= value <= ID_MAX


def _named(row: ChangeRow) -> str:
    return f"user {row.user}'s change of {row.asset} at {iso_time(row.time)}"
