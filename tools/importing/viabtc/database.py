"""A read-only connection to one MySQL database. Every value comes as its bytes."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pymysql
from pymysql.converters import encoders
from pymysql.cursors import SSCursor

from tapebook.tools.importing.viabtc.findings import SourceError
from tapebook.tools.importing.viabtc.location import Location

PAGE_ROWS = 5_000
SILENCE_SECONDS_MAX = 3_600
_CONNECT_SECONDS = 20
_ACCESS_DENIED = 1045
_ONLY_ENCODERS: Any = encoders

Cells = tuple[bytes, ...]


class Database:
    """It sees the database as it was when it was opened."""

    def __init__(self, location: Location, connection: Any) -> None:
        self.location = location
        self._connection = connection
        # One database waits while the other is read, and both while the journal is written.
        self.query("SET SESSION wait_timeout = 31536000")
        self.query("SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        self.query("START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY")
        self._tables = sorted(row[0].decode(errors="replace") for row in self.query("SHOW TABLES"))

    def tables(self, pattern: str) -> list[str]:
        return [name for name in self._tables if re.fullmatch(pattern, name, re.ASCII)]

    def query(self, text: str) -> list[Cells]:
        with _failures_named(self.location):
            cursor = self._connection.cursor(SSCursor)
            try:
                cursor.execute(text)
                return list(cursor.fetchall())
            except BaseException:
                if self._connection._result is not None:
                    # Or the driver would read on from a broken stream when it is collected.
                    self._connection._result.unbuffered_active = False
                raise

    def rows(
        self, table: str, columns: str, where: str = "TRUE", *, is_backwards: bool = False
    ) -> Iterator[Cells]:
        """In order of `id`, which comes first. No statement stays open between two pages."""
        names = ", ".join(f"`{name}`" for name in ("id", *columns.split()))
        order, past = ("DESC", "<") if is_backwards else ("ASC", ">")
        rest = where
        while True:
            select = f"SELECT {names} FROM `{table}` WHERE {rest}"
            page = self.query(f"{select} ORDER BY `id` {order} LIMIT {PAGE_ROWS}")
            yield from page
            if len(page) < PAGE_ROWS:
                return
            rest = f"{where} AND `id` {past} {int(page[-1][0])}"

    def sizes(self, pattern: str) -> dict[str, tuple[int, int]]:
        """Each table's count of rows and highest id."""
        sizes = {}
        for table in self.tables(pattern):
            [(count, last)] = self.query(f"SELECT COUNT(*), COALESCE(MAX(`id`), 0) FROM `{table}`")
            sizes[table] = int(count), int(last)
        return sizes


@contextmanager
def opened(location: Location) -> Iterator[Database]:
    with _failures_named(location):
        connection = pymysql.connect(
            host=location.host,
            port=location.port,
            unix_socket=location.socket,
            user=location.user,
            password=location.password(),
            database=location.name,
            ssl_ca=location.ssl_ca,
            ssl_verify_cert=True if location.ssl_ca else None,
            ssl_verify_identity=True if location.ssl_ca else None,
            charset="utf8mb4",
            use_unicode=False,
            conv=_ONLY_ENCODERS,
            connect_timeout=_CONNECT_SECONDS,
            read_timeout=SILENCE_SECONDS_MAX,
        )
    try:
        yield Database(location, connection)
    finally:
        if connection.open:
            connection.close()


@contextmanager
def _failures_named(location: Location) -> Iterator[None]:
    try:
        yield
    except (pymysql.Error, OSError, RuntimeError) as error:
        cause = str(error.args[-1] if error.args else error) or "the connection is closed"
        if error.args[:1] == (_ACCESS_DENIED,):
            cause += f". The password is read from {location.variables[0]}"
        raise SourceError(f"cannot read {location}: {cause}") from None
