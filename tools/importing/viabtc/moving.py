"""The steps of an import, in order."""

import os
import time
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import TypeVar

from tapebook.engine.commands import SetRules, Setting
from tapebook.engine.importing import records
from tapebook.engine.terms import MICROSECONDS, RULES_VERSION
from tapebook.journal.errors import CommitError, DataError
from tapebook.journal.files import atomic_file
from tapebook.replay.copies.filling import new_journal
from tapebook.replay.folder import DataFolder
from tapebook.replay.moments import iso_time
from tapebook.replay.snapshotting import save_snapshot
from tapebook.replay.views.errors import STORAGE_ERRORS
from tapebook.snapshots.files import read_header
from tapebook.tools.importing.viabtc import changes, deals, operlog, orders
from tapebook.tools.importing.viabtc.columns import Columns
from tapebook.tools.importing.viabtc.findings import Findings
from tapebook.tools.importing.viabtc.holdings import holding_commands, in_commands
from tapebook.tools.importing.viabtc.location import Location
from tapebook.tools.importing.viabtc.recalling import recall_fees, recall_log
from tapebook.tools.importing.viabtc.report import Report, reconcile, rounding_notes
from tapebook.tools.importing.viabtc.slices import check_frozen, read_slice
from tapebook.tools.importing.viabtc.source import Source, still_source
from tapebook.tools.importing.viabtc.spool import Spool, scratch_spool
from tapebook.tools.importing.viabtc.tail import Tail, scratch_engine
from tapebook.tools.importing.viabtc.writing import Writer
from tapebook.tools.replaying import Bar

Item = TypeVar("Item")
_ROWS_A_STEP = 1_000


def import_exchange(
    folder: DataFolder,
    settings: list[Setting],
    config_text: str,
    log: Location,
    history: Location | None,
    accepts_gaps: bool,
    bar: Bar,
) -> Report:
    """The folder gets its journal last, and only if all has gone well."""
    with new_journal(folder, os.urandom(16)) as journal:
        try:
            with (
                still_source(log, history) as source,
                scratch_spool(journal.store.path) as spool,
                closing(Writer(folder, journal)) as writer,
            ):
                move = _Move(source, spool, settings, Findings(accepts_gaps), bar)
                move.read()
                move.write(writer)
                snapshot = read_header(save_snapshot(folder, journal, writer.replica, False))
                report = move.report(writer, snapshot.digest)
        except (*STORAGE_ERRORS, CommitError) as error:
            raise DataError(f"cannot write to {folder.path}: {error}") from None
        with atomic_file(folder.config) as file:
            file.write(config_text.encode())
    return report


class _Move:
    def __init__(
        self, source: Source, spool: Spool, settings: list[Setting], findings: Findings, bar: Bar
    ) -> None:
        self._source = source
        self._spool = spool
        self._settings = settings
        self._findings = findings
        self._bar = bar
        self._scratch = scratch_engine(settings)
        self._columns = columns = Columns(self._scratch, findings)
        self._slice = read_slice(source.log, columns)
        self._deals = deals.Deals(columns, spool)
        self._ended = orders.EndedOrders(columns, spool, self._slice)
        self._changes = changes.Changes(columns, spool, self._slice)
        self._tail = Tail(self._scratch, columns, spool, (self._deals, self._ended, self._changes))
        self._carried: dict[str, int] = {}

    def read(self) -> None:
        source, found, columns = self._source, self._slice, self._columns
        in_tail = max(source.last_operation() - found.last_operation, 0)
        earlier = operlog.before(source.log, found.last_operation)
        earlier = self._shown("Reading the log", earlier, source.rows_in("operlog") - in_tail)
        recall_log(found, earlier, columns, self._spool)
        check_frozen(found, columns)
        self._read_history(deals.TABLES, deals.COLUMNS, self._deals)
        recall_fees(found, self._deals.fills_of_open_orders(found), columns)
        later = operlog.tail(source.log, found.last_operation)
        self._tail.apply(found, self._shown("Applying the log's tail", later, in_tail))
        self._read_history(orders.TABLES, orders.COLUMNS, self._ended)
        self._read_history(changes.TABLES, changes.COLUMNS, self._changes)
        self._ended.close(map(orders.row_of, self._scratch.orders.values()))
        self._findings.check_gaps()

    def write(self, writer: Writer) -> None:
        scratch, has_history = self._scratch, self._source.history is not None
        assets = scratch.ledger.assets.values()
        totals = {(each.user, each.asset.name): each.total() for a in assets for each in a.balances}
        still_open = map(orders.row_of, scratch.orders.values())
        origin = f"the ViaBTC server's {self._source.log.location.name}, at operation "
        origin += str(self._slice.last_operation + self._tail.count)
        writer.write([SetRules(RULES_VERSION), *self._settings])
        writer.write(holding_commands(origin, totals, still_open))
        writer.write(in_commands(records.CarryMarks, self._spool.marks()))
        made = self._deals.rows(scratch.last_deal_id, has_history)
        writer.write(in_commands(records.CarryDeals, self._carrying(deals.TABLES, made)))
        ended = self._carrying(orders.TABLES, self._ended.rows())
        writer.write(in_commands(records.CarryEndedOrders, ended))
        changed = self._carrying(changes.TABLES, self._changes.rows())
        writer.write(in_commands(records.CarryChanges, changed))
        if has_history:
            self._changes.check_ends(totals, self._is_cut_short())
        self._findings.check_gaps()
        prices = tuple(sorted(self._deals.last_prices.items()))
        writer.write([records.EndImport(scratch.last_order_id, scratch.last_deal_id, prices)])
        writer.seal()

    def report(self, writer: Writer, digest: bytes) -> Report:
        state, found = writer.replica.engine, self._slice
        return Report(
            sequence=state.sequence,
            head=writer.replica.position.head.hex(),
            digest=digest.hex(),
            slice=iso_time(found.time) if found.time else None,
            operations=self._tail.count,
            balances=sum(len(state.ledger.of(user)) for user in state.ledger.users),
            open_orders=len(state.orders),
            once_ids=len(state.once),
            last_order_id=state.last_order_id,
            last_deal_id=state.last_deal_id,
            reconciliation=reconcile(found, self._scratch, state),
            history=[
                {
                    "name": name,
                    "source_rows": self._source.rows_in(family),
                    "from_log": part.from_tail,
                    "carried": self._carried[family],
                }
                for name, family, part in (
                    ("deals", deals.TABLES, self._deals),
                    ("orders", orders.TABLES, self._ended),
                    ("balance changes", changes.TABLES, self._changes),
                )
            ],
            gaps=self._findings.gaps.lines(),
            notes=[*self._notes(), *rounding_notes(state), *self._findings.cases.lines()],
        )

    def _notes(self) -> Iterator[str]:
        unknown = "so a deposit or withdrawal from before that would be taken again if it were sent"
        if self._source.history is None and self._slice.last_operation:
            yield (
                "with no --history, the history, klines and last prices begin at the slice. The "
                f"once-only ids begin where the log does, {unknown}"
            )
        elif self._is_cut_short():
            yield (
                f"the history begins late: at deal {self._deals.first_id or 1}, and for "
                f"{self._changes.late_starts} balances after their first change, {unknown}"
            )
        newest = max(self._scratch.time, self._slice.time)
        if newest > (time.time() + 60) * MICROSECONDS:
            yield f"the source reaches {iso_time(newest)}, which is ahead of this machine's clock"

    def _is_cut_short(self) -> bool:
        return self._deals.first_id > 1 or self._changes.late_starts > 0

    def _read_history(
        self, family: str, names: str, part: deals.Deals | orders.EndedOrders | changes.Changes
    ) -> None:
        steps = self._source.read(family, names, part.take, self._findings)
        for _ in self._shown(f"Reading {family}", steps, self._source.rows_in(family)):
            pass

    def _carrying(self, family: str, rows: Iterable[Item]) -> Iterator[Item]:
        self._carried[family] = 0
        expected = self._source.rows_in(family) // (2 if family == deals.TABLES else 1)
        for row in self._shown(f"Writing {family}", rows, expected):
            self._carried[family] += 1
            yield row

    def _shown(self, label: str, items: Iterable[Item], total: int) -> Iterator[Item]:
        self._bar.begin(label, total)
        for count, item in enumerate(items):
            if count % _ROWS_A_STEP == 0:
                self._bar(count)
            yield item
