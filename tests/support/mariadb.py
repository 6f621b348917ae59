"""One MariaDB for the tests of a process, on a private socket."""

import gzip
import itertools
import subprocess
from contextlib import contextmanager

import pytest

from tapebook.tools.bench import mariadb

_numbers = itertools.count()


class MariaDB(mariadb.MariaDB):
    def new_name(self):
        return f"exchange{next(_numbers)}"

    def run(self, name, *statements):
        """The rows of the last."""
        with self.connect(name) as connection, connection.cursor() as cursor:
            for statement in statements:
                cursor.execute(statement)
            return cursor.fetchall()

    def load(self, dump):
        """The name of a new database that holds a gzipped dump."""
        name = self.new_name()
        self.run(None, f"CREATE DATABASE {name}")
        client = ["mariadb", "--no-defaults", f"--socket={self.socket}", "--user=root", name]
        subprocess.run(client, input=gzip.decompress(dump.read_bytes()), check=True)
        return name


@contextmanager
def running_mariadb(home):
    if not mariadb.mariadb_program():
        pytest.skip("MariaDB's server is not installed")
    with MariaDB(home) as server:
        yield server
