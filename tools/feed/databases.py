"""What differs between databases: how to connect, and which faults pass by themselves."""

import os
import re
from typing import Any

import sqlalchemy
from sqlalchemy import URL, Connection, Engine
from sqlalchemy.exc import ArgumentError, DBAPIError, NoSuchModuleError, OperationalError

from tapebook.gateway.config.errors import ConfigError
from tapebook.gateway.config.extras import require
from tapebook.journal.errors import DataError
from tapebook.tools.feed.tables import MYSQL

PASSWORD_VARIABLE = "TAPEBOOK_FEED_PASSWORD"
CONNECT_SECONDS = 10

# For a URL that names no driver, the one that tapebook's extras install.
_DRIVERS = {
    "postgres": "postgresql+psycopg",
    "postgresql": "postgresql+psycopg",
    "mysql": "mysql+pymysql",
    "mariadb": "mariadb+pymysql",
}
_EXTRAS = {"psycopg": "sql", "pymysql": "mysql"}
_OPTIONS: dict[str, dict[str, Any]] = {
    "psycopg": {
        "connect_timeout": CONNECT_SECONDS,
        "keepalives_idle": 30,
        "tcp_user_timeout": 60_000,
        "client_encoding": "utf8",
        "application_name": "tapebook feed",
    },
    "pymysql": {
        "connect_timeout": CONNECT_SECONDS,
        "read_timeout": 120,
        "write_timeout": 120,
        "charset": "utf8mb4",
        "sql_mode": "TRADITIONAL",  # or else a value that does not fit is cut in silence
    },
    "pysqlite": {"timeout": 1},
}

# Classes of SQLSTATE: the connection, a deadlock, resources, a shutdown, a lock, and a standby.
_POSTGRESQL_PASSING = ("08", "40", "53", "57", "58", "55P03", "25006", "25P03")
# libpq gives no code for a failed connection.
_POSTGRESQL_REFUSALS = re.compile(
    r"password|authentication failed|does not exist|pg_hba|permission denied|not permitted"
    r"|invalid |certificate|does not support SSL|unrecognized"
)
# Too many connections, a shutdown, a full disk, a lock, a deadlock, a replica, and the connection.
_MYSQL_PASSING = {1040, 1203, 1053, 1927, 1021, 1114, 1205, 1213, 1290, 2002, 2003, 2006, 2013}
_SQLITE_PASSING = ("SQLITE_BUSY", "SQLITE_LOCKED", "SQLITE_FULL")


def parse_url(text: str) -> URL:
    """No message quotes the text, for a password in it may be anywhere."""
    try:
        if text.count("@") > 1 and not text.startswith("sqlite"):
            raise ConfigError("--to has more than one @: write one in a name or password as %40")
        url = sqlalchemy.make_url(text)
    except (ArgumentError, ValueError):
        raise ConfigError(
            "--to must be kafka://HOST:PORT or a SQLAlchemy URL, such as "
            "postgresql://USER@HOST:PORT/NAME or sqlite:///FILE"
        ) from None
    url = url.set(drivername=_DRIVERS.get(url.drivername, url.drivername))
    if url.get_backend_name() == "sqlite":
        if url.database in (None, "", ":memory:") or url.host:
            raise ConfigError("--to names no file: write sqlite:///FILE, or sqlite:////FULL/PATH")
        return url
    if url.get_backend_name() in MYSQL and not url.database:
        raise ConfigError("--to names no database: write mysql://USER@HOST:PORT/NAME")
    if url.port is not None and not 0 < url.port < 2**16:
        raise ConfigError("the port in --to must be from 1 to 65535")
    return url if url.password else url.set(password=os.environ.get(PASSWORD_VARIABLE))


def name_of(url: URL) -> str:
    bare = URL.create(url.get_backend_name(), host=url.host, port=url.port, database=url.database)
    return bare.render_as_string()


def engine_for(url: URL) -> Engine:
    try:
        driver = url.get_driver_name()
        if url.get_dialect().is_async:
            raise ConfigError(f"--to: {url.drivername} is for asyncio; name no driver, or another")
        if driver in _EXTRAS:
            require(driver, _EXTRAS[driver], f"a feed to {url.get_backend_name()}")
        options = {
            key: each for key, each in _OPTIONS.get(driver, {}).items() if key not in url.query
        }
        return sqlalchemy.create_engine(url, connect_args=options, hide_parameters=True)
    except NoSuchModuleError:
        raise ConfigError(
            f"--to: {url.drivername} is neither kafka nor a kind of database"
        ) from None
    except ImportError as error:
        raise ConfigError(f"--to: the driver of {url.drivername} is missing: {error}") from None
    except (ArgumentError, TypeError, ValueError) as error:
        raise ConfigError(f"--to: {str(error).splitlines()[0]}") from None


def prepare(connection: Connection, name: str) -> None:
    if connection.dialect.name == "sqlite":
        # So that a long report and the feed never wait for each other.
        connection.exec_driver_sql("PRAGMA journal_mode = WAL")
    elif connection.dialect.name == "postgresql":
        encoding = connection.exec_driver_sql("SHOW server_encoding").scalar()
        if encoding not in ("UTF8", "SQL_ASCII"):
            raise DataError(f"{name} is in {encoding}, which cannot hold all text: use one in UTF8")
        # Two first starts at once would each make the tables.
        connection.exec_driver_sql("SELECT pg_advisory_xact_lock(hashtext('tapebook feed'))")


def will_pass(error: DBAPIError, dialect: str) -> bool:
    cause: Any = error.orig
    if dialect == "sqlite":
        return str(getattr(cause, "sqlite_errorname", "")).startswith(_SQLITE_PASSING)
    if dialect in MYSQL:
        return error.connection_invalidated or any(
            each in _MYSQL_PASSING for each in cause.args[:1]
        )
    if state := getattr(cause, "sqlstate", None) or getattr(cause, "pgcode", None):
        return error.connection_invalidated or str(state).startswith(_POSTGRESQL_PASSING)
    is_refusal = _POSTGRESQL_REFUSALS.search(str(cause)) is not None
    return error.connection_invalidated or (isinstance(error, OperationalError) and not is_refusal)


def cause_of(error: DBAPIError) -> str:
    """The driver's first line. Later ones may quote a row."""
    return str(error.orig).strip().partition("\n")[0] or type(error.orig).__name__
