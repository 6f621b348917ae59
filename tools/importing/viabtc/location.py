"""Where a database is: `mysql://USER@HOST:PORT/NAME`, with the password in the environment."""

import os
from typing import NamedTuple
from urllib.parse import parse_qsl, unquote, urlsplit

PASSWORD = "TAPEBOOK_MYSQL_PASSWORD"
HISTORY_PASSWORD = "TAPEBOOK_MYSQL_HISTORY_PASSWORD"
_FORM = "write it as mysql://USER@HOST:PORT/NAME"


class Location(NamedTuple):
    user: str
    host: str
    port: int
    name: str
    socket: str | None
    ssl_ca: str | None
    variables: tuple[str, ...]

    def __str__(self) -> str:
        return f"the database {self.name} at {self.socket or f'{self.host}:{self.port}'}"

    def password(self) -> bytes:
        return os.fsencode(next(filter(None, map(os.environ.get, self.variables)), ""))


def parse_location(url: str, *variables: str) -> Location:
    """Raises ValueError, whose text never quotes the URL: it may hold a password by mistake."""
    variables = (*variables, PASSWORD, "MYSQL_PWD")
    if ":" in url.partition("://")[2].rpartition("@")[0]:
        raise ValueError(f"others can read a command line, so put the password in {variables[0]}")
    try:
        parts = urlsplit(url)
        port = parts.port or 3306
    except ValueError:
        raise ValueError(_FORM) from None
    name, options = unquote(parts.path[1:]), dict(parse_qsl(parts.query, keep_blank_values=True))
    if parts.scheme not in ("mysql", "mariadb") or not (parts.username and parts.hostname and name):
        raise ValueError(_FORM)
    socket, ssl_ca = options.pop("unix_socket", None), options.pop("ssl_ca", None)
    if options or "" in (socket, ssl_ca):
        raise ValueError("after `?` it takes only unix_socket=PATH and ssl_ca=FILE")
    if ssl_ca and not os.path.isfile(ssl_ca):
        raise ValueError("its ssl_ca is not a file")
    return Location(unquote(parts.username), parts.hostname, port, name, socket, ssl_ca, variables)
