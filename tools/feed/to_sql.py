"""A SQL database, exactly once: rows and position move in one transaction.

Each transaction first moves the position on from where this feed left it. That locks its row, and
fails if anyone else has moved it. So neither a second feed nor a commit whose answer was lost can
double a row.
"""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

import sqlalchemy
from msgspec.structs import asdict
from sqlalchemy import Connection, Table, func, select
from sqlalchemy.exc import DBAPIError, IntegrityError

from tapebook.engine.events import Event
from tapebook.engine.state import State
from tapebook.gateway.config.errors import ConfigError
from tapebook.journal.errors import DataError
from tapebook.tools.feed import databases
from tapebook.tools.feed.positions import FeedPosition, parse_position
from tapebook.tools.feed.rows import add_rows
from tapebook.tools.feed.tables import HISTORY, POSITION
from tapebook.tools.feed.target import Delivery, Target
from tapebook.tools.feed.waiting import Outage, Stop

RETRY_SECONDS = 0.5
QUIET_SECONDS = 15

Result = TypeVar("Result")


class Database(Target):
    def __init__(self, url: str, stop: Stop) -> None:
        parsed = databases.parse_url(url)
        self.name = databases.name_of(parsed)
        self._engine = databases.engine_for(parsed)
        self._stop = stop
        self._outage = Outage(self.name)
        self._position: FeedPosition | None = None

    def open(self) -> FeedPosition | None:
        self._position = self._transact(self._provide_tables)
        return self._position

    def render(self, state: State, events: list[Event], items: list[Any]) -> None:
        add_rows(state, events, items)

    def deliver(self, delivery: Delivery) -> None:
        self._transact(lambda connection: self._store(connection, delivery))
        self._position = delivery.end

    def close(self) -> None:
        self._engine.dispose()

    def _transact(self, work: Callable[[Connection], Result]) -> Result:
        while True:
            slow = threading.Timer(QUIET_SECONDS, self._outage.go_on, ["it does not answer"])
            slow.start()
            try:
                with self._connect() as connection:
                    result = work(connection)
                    connection.commit()
            except DBAPIError as error:
                cause = databases.cause_of(error)
                if not databases.will_pass(error, self._engine.dialect.name):
                    raise DataError(f"{self.name}: {cause}") from None
            else:
                self._outage.end()
                return result
            finally:
                slow.cancel()
            self._outage.go_on(cause)
            self._engine.dispose()  # after a failover, the same name may lead to another server
            self._stop.pause(RETRY_SECONDS)

    def _connect(self) -> Connection:
        try:
            return self._engine.connect()
        except (TypeError, ValueError) as error:  # the driver's word on the URL's options
            raise ConfigError(f"--to: {error}") from None

    def _provide_tables(self, connection: Connection) -> FeedPosition | None:
        """The position's table comes first, and marks the others as ours even after a kill."""
        inspector = sqlalchemy.inspect(connection)
        found = [table for table in (*HISTORY, POSITION) if inspector.has_table(table.name)]
        for table in found:
            columns = {each["name"] for each in inspector.get_columns(table.name)}
            if POSITION not in found or not columns.issuperset(table.columns.keys()):
                raise DataError(
                    f"{self.name} has a table {table.name} that no feed made, or that has lost "
                    "columns: give the feed a database or a schema of its own"
                )
        databases.prepare(connection, self.name)
        position = self._stored(connection) if found else None
        for table in (POSITION, *HISTORY):
            if position is None:
                _create(connection, table)
            elif table not in found:
                raise DataError(
                    f"{self.name} has a position, but has lost the table {table.name}: drop the "
                    f"others and {POSITION.name} too, and the feed fills them all again"
                )
        return position

    def _stored(self, connection: Connection) -> FeedPosition | None:
        row = connection.execute(select(POSITION)).mappings().first()
        if row is None:
            return None
        return parse_position({str(name): value for name, value in row.items()}, self.name)

    def _store(self, connection: Connection, delivery: Delivery) -> None:
        if self._move_position(connection, delivery):
            for table in HISTORY:
                nulls = dict.fromkeys(table.columns.keys())
                if rows := [nulls | row for owner, row in delivery.items if owner is table]:
                    connection.execute(table.insert(), rows)
        elif self._stored(connection) != delivery.end:
            raise DataError(
                f"the position in {self.name} is not where this feed left it: another feed writes "
                "there, or the database has gone back. It is safe to start again"
            )

    def _move_position(self, connection: Connection, delivery: Delivery) -> bool:
        fields, before = asdict(delivery.end), self._position
        if before is not None:
            change = POSITION.update().where(POSITION.c.head == before.head).values(fields)
            return connection.execute(change).rowcount == 1
        try:
            connection.execute(POSITION.insert().values(id=1, **fields))
        except IntegrityError:
            connection.rollback()
            return False
        for table in HISTORY:
            last = connection.scalar(select(func.max(table.c.sequence))) or 0
            if last >= delivery.first:
                raise DataError(
                    f"{self.name} has no position, and its table {table.name} reaches sequence "
                    f"{last}: empty the tables, or start --from a later sequence"
                )
        return True


def _create(connection: Connection, table: Table) -> None:
    table.create(connection, checkfirst=True)
    for index in table.indexes:
        index.create(connection, checkfirst=True)
