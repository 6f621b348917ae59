"""History on its way, in a scratch SQLite file, so that sorting it takes disk and not memory."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from tapebook.engine.importing.records import MarkRow
from tapebook.journal.errors import DataError
from tapebook.journal.packing import pack, unpack

# Each `row` is packed, for an amount can be too large for SQLite.
_SCHEMA = """
    PRAGMA journal_mode = OFF;
    PRAGMA synchronous = OFF;
    PRAGMA temp_store = FILE;
    CREATE TABLE marks (row BLOB);
    CREATE TABLE fills (deal_id INTEGER, order_id INTEGER, is_of_tail INTEGER, row BLOB);
    CREATE TABLE orders (id INTEGER, ended INTEGER, terms BLOB, row BLOB);
    CREATE TABLE changes (time INTEGER, row BLOB);
    CREATE TABLE tail_orders (id INTEGER PRIMARY KEY, row BLOB);
    CREATE TABLE tail_changes (user INTEGER, asset TEXT, tag INTEGER, is_met INTEGER, row BLOB);
    CREATE INDEX unmet ON tail_changes (user, asset, tag) WHERE NOT is_met;
    BEGIN;
"""


class Spool:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self.execute = connection.execute

    def add_mark(self, row: MarkRow) -> None:
        self.execute("INSERT INTO marks VALUES (?)", (pack(row),))

    def marks(self) -> Iterator[MarkRow]:
        for (row,) in self.execute("SELECT DISTINCT row FROM marks ORDER BY row"):
            yield MarkRow(*unpack(row))


@contextmanager
def scratch_spool(folder: Path) -> Iterator[Spool]:
    path = folder / "spool.sqlite"
    try:
        with closing(sqlite3.connect(path, isolation_level=None)) as connection:
            # The usual place for a sort's files may be small, or be memory.
            quoted = str(folder).replace("'", "''")
            if quoted.isprintable():
                connection.execute(f"PRAGMA temp_store_directory = '{quoted}'")
            try:
                connection.executescript(_SCHEMA)
                yield Spool(connection)
            finally:
                with closing(sqlite3.connect(":memory:")) as other:  # it holds for the process
                    other.execute("PRAGMA temp_store_directory = ''")
    except sqlite3.Error as error:
        raise DataError(f"cannot sort the history in {folder}: {error}") from None
    path.unlink()
