"""The two databases together: which tables they have, and whether they hold still."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from tapebook.tools.importing.viabtc import changes, deals, operlog, orders
from tapebook.tools.importing.viabtc.columns import UnknownNameError
from tapebook.tools.importing.viabtc.database import Cells, Database, opened
from tapebook.tools.importing.viabtc.findings import Findings, SourceError
from tapebook.tools.importing.viabtc.location import Location

# The original writes ten times a second, so a shorter import could fall between two writes.
WATCH_SECONDS = 2.0
SHARDS = 100
_FAMILIES = (deals.TABLES, orders.TABLES, changes.TABLES)


class Source:
    def __init__(self, log: Database, history: Database | None) -> None:
        self.log = log
        self.history = history
        if not log.tables("slice_history"):
            raise SourceError(f"{log.location} has no table slice_history, so it is not the log")
        self.sizes = log.sizes(f"slice_history|{operlog.TABLES}")
        if not any(count for count, _ in self.sizes.values()):
            raise SourceError(f"{log.location} has no slice and no operation")
        shards = history.sizes(rf"({'|'.join(_FAMILIES)})_\d+") if history else {}
        if history and not shards:
            raise SourceError(
                f"{history.location} has no table {changes.TABLES}_0, so it is not the history"
            )
        self.sizes |= shards

    def rows_in(self, family: str) -> int:
        return sum(size[0] for table, size in self.sizes.items() if table.startswith(family))

    def last_operation(self) -> int:
        return max((self.sizes[table][1] for table in self.log.tables(operlog.TABLES)), default=0)

    def read(
        self, family: str, columns: str, take: Callable[[Cells], None], findings: Findings
    ) -> Iterator[None]:
        """Hand over each row of these tables of the history, with a step for each."""
        if self.history is None:
            return
        tables = self.history.tables(rf"{family}_\d+")
        for table in (f"{family}_{shard}" for shard in range(SHARDS)):
            if table not in tables:
                findings.gaps.add("tables that are missing", table)
        for table in tables:
            for cells in self.history.rows(table, columns):
                try:
                    take(cells)
                except UnknownNameError as error:
                    findings.gaps.add(f"rows left out because {error}", f"in {table}")
                except ValueError as error:
                    case = f"{table}, row {int(cells[0])}: {error}"
                    findings.gaps.add("rows left out because they do not fit", case)
                yield None


@contextmanager
def still_source(log: Location, history: Location | None) -> Iterator[Source]:
    """The block fails if the source has changed meanwhile, which then explains any other fault."""
    with _opened_source(log, history) as source:
        until = time.monotonic() + WATCH_SECONDS
        try:
            yield source
        except SourceError:
            _check_still(source, log, history, until)
            raise
    _check_still(source, log, history, until)


def _check_still(before: Source, log: Location, history: Location | None, until: float) -> None:
    time.sleep(max(until - time.monotonic(), 0))
    with _opened_source(log, history) as after:
        changed = dict(before.sizes.items() ^ after.sizes.items())
    if changed:
        raise SourceError(
            f"the source is still being written: {min(changed)} changed during the import. Stop "
            "the old server's match engine, and import again"
        )


@contextmanager
def _opened_source(log: Location, history: Location | None) -> Iterator[Source]:
    with ExitStack() as stack:
        first = stack.enter_context(opened(log))
        yield Source(first, stack.enter_context(opened(history)) if history else None)
