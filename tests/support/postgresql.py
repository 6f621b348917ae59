"""A real PostgreSQL on a free loopback port, in a folder of its own."""

import itertools
import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import psycopg
import pytest

from tapebook.tools.bench.brokers import reserved_port
from tests.support.server import wait_until

PASSWORD = "p@ss/word: never shown"


class PostgreSQL:
    def __init__(self):
        found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")) or [shutil.which("initdb")]
        if found[-1] is None:
            pytest.skip("PostgreSQL's server is not installed")
        self._programs = Path(found[-1]).parent
        # It refuses to run as root, and no one else may enter pytest's folders.
        self._as = {"user": 65534, "group": 65534, "extra_groups": []} if os.geteuid() == 0 else {}
        self._numbers = itertools.count()
        self._process = None
        self._held = ExitStack()

    def __enter__(self):
        self.port = self._held.enter_context(reserved_port())
        self._home = Path(tempfile.mkdtemp(prefix="tapebook-postgresql-"))
        (self._home / "password").write_text(PASSWORD)
        for path in (self._home, self._home / "password") if self._as else ():
            os.chown(path, self._as["user"], self._as["group"])
        options = "-D data -U feed -A password --pwfile password -E UTF8 --no-locale --no-sync"
        assert self._run("initdb", options).wait() == 0, (self._home / "log").read_text()
        self.start()
        return self

    def __exit__(self, *_):
        self.crash()
        self._held.close()
        shutil.rmtree(self._home)

    def start(self):
        options = f"-D data -h 127.0.0.1 -p {self.port} -c unix_socket_directories= -c fsync=off"
        self._process = self._run("postgres", options)
        wait_until(self._answers)

    def crash(self):
        self._process.send_signal(signal.SIGQUIT)
        self._process.wait()

    def new_database(self, options=""):
        """Its URL, without the password."""
        name = f"reports{next(self._numbers)}"
        with self._connect() as connection:
            connection.execute(f"CREATE DATABASE {name} {options}")
        return f"postgresql://feed@127.0.0.1:{self.port}/{name}"

    def _connect(self):
        url = f"postgresql://feed@127.0.0.1:{self.port}/postgres"
        return psycopg.connect(url, password=PASSWORD, autocommit=True)

    def _answers(self):
        assert self._process.poll() is None, (self._home / "log").read_text()
        try:
            self._connect().close()
        except psycopg.OperationalError:
            return False
        return True

    def _run(self, program, options):
        with (self._home / "log").open("a") as log:
            command = [self._programs / program, *options.split()]
            return subprocess.Popen(command, cwd=self._home, stdout=log, stderr=log, **self._as)
