"""A real MariaDB on a private socket, with the original server's tables. Tests use it too."""

import getpass
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, Self

from tapebook.gateway.config.errors import ConfigError

_PATIENCE_SECONDS = 120
_ID = "id BIGINT UNSIGNED PRIMARY KEY"
_COUNTED = f"{_ID} AUTO_INCREMENT"
_ORDER = (
    "user_id INT UNSIGNED, market VARCHAR(30), side TINYINT, t TINYINT, price DECIMAL(30,8), "
    "amount DECIMAL(30,8), taker_fee DECIMAL(30,4), maker_fee DECIMAL(30,4), "
    "deal_stock DECIMAL(30,8), deal_money DECIMAL(30,16), create_time DOUBLE"
)
# Only the columns that an import reads, each of the original's type.
TABLES = {
    "slice_history": (
        f"{_COUNTED}, time BIGINT, end_oper_id BIGINT, end_order_id BIGINT, end_deals_id BIGINT"
    ),
    "slice_balance": (
        f"{_COUNTED}, user_id INT UNSIGNED, asset VARCHAR(30), t TINYINT, balance DECIMAL(30,16)"
    ),
    "slice_order": (
        f"{_ID}, {_ORDER}, deal_fee DECIMAL(30,12), update_time DOUBLE, `left` DECIMAL(30,8)"
    ),
    "operlog": f"{_ID}, time DOUBLE, detail TEXT",
    "balance_history": (
        f"{_COUNTED}, time DOUBLE, user_id INT UNSIGNED, asset VARCHAR(30), business VARCHAR(30), "
        "`change` DECIMAL(30,8), balance DECIMAL(30,16), detail TEXT"
    ),
    "order_history": (
        f"{_ID}, {_ORDER}, deal_fee DECIMAL(30,16), finish_time DOUBLE, source VARCHAR(30)"
    ),
    "user_deal_history": (
        f"{_COUNTED}, time DOUBLE, user_id INT UNSIGNED, market VARCHAR(30), deal_id BIGINT, "
        "order_id BIGINT, deal_order_id BIGINT, side TINYINT, role TINYINT, price DECIMAL(30,8), "
        "amount DECIMAL(30,8), fee DECIMAL(30,16), deal_fee DECIMAL(30,16)"
    ),
}


def mariadb_program() -> str:
    """Its path, or "" if it is not installed."""
    return shutil.which("mariadbd", path=f"{os.environ.get('PATH', '')}:/usr/sbin") or ""


class MariaDB:
    """Entering starts it. Its user `root` has no password, and only we can reach the socket."""

    def __init__(self, home: Path, *options: str) -> None:
        if not mariadb_program():
            raise ConfigError("there is no MariaDB to run: install the package mariadb-server")
        self._log = home / "mariadb.log"
        # A server that starts deletes the temporary tables in its tmpdir, whoever made them.
        self._scratch = home.resolve() / "mariadb-tmp"
        self._common = [
            "--no-defaults", f"--datadir={home.resolve() / 'mariadb'}", f"--tmpdir={self._scratch}",
            f"--user={getpass.getuser()}", "--innodb-log-file-size=32M",
        ]  # fmt: skip
        self._options = options or ("--skip-networking",)

    def __enter__(self) -> Self:
        self._scratch.mkdir(parents=True, exist_ok=True)
        install = ["mariadb-install-db", *self._common, "--auth-root-authentication-method=normal"]
        made = subprocess.run([*install, "--skip-test-db"], capture_output=True, text=True)
        if made.returncode:
            raise ConfigError(f"MariaDB could not make its files: {made.stderr}")
        self._private = tempfile.TemporaryDirectory()  # a socket's path must be short
        self.socket = f"{self._private.name}/socket"
        unsafe = ["--innodb-flush-log-at-trx-commit=0", "--debug-no-sync", "--innodb-doublewrite=0"]
        with self._log.open("w") as log:
            command = [mariadb_program(), *self._common, f"--socket={self.socket}", *unsafe]
            self._process = subprocess.Popen([*command, *self._options], stdout=log, stderr=log)
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while "ready for connections" not in self._log.read_text():
            if self._process.poll() is not None or time.monotonic() > deadline:
                self.__exit__()
                raise ConfigError(f"MariaDB did not start: {self._log.read_text()}")
            time.sleep(0.02)
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.wait()
        self._private.cleanup()

    def url(self, name: str) -> str:
        return f"mysql://root@localhost/{name}?unix_socket={self.socket}"

    def connect(self, name: str | None = None) -> Any:
        import pymysql

        return pymysql.connect(
            unix_socket=self.socket, user="root", database=name, autocommit=True, charset="utf8mb4"
        )
