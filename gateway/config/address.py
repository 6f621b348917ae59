"""A host and a port: to listen on, or in a URL to call."""

import ipaddress
import re
import socket
from typing import NamedTuple, Self
from urllib.parse import urlsplit

from tapebook.gateway.config.errors import ConfigError

BACKLOG = 4096

_ADDRESS = re.compile(r"(?:(?:\[([\w:.%-]+)\]|([\w.-]*)):)?(\d{1,5})", re.ASCII)


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> Self:
        """HOST:PORT, or only the port for loopback. Port 0 means any that is free."""
        parts = _ADDRESS.fullmatch(text.strip())
        if parts is None or int(parts[3]) >= 2**16:
            raise ValueError(f"{text!r} is not HOST:PORT, such as 127.0.0.1:8080 or [::1]:8080")
        return cls(parts[1] or parts[2] or "127.0.0.1", int(parts[3]))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def listen(self) -> socket.socket:
        family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
        try:
            listener = socket.create_server(self, family=family, backlog=BACKLOG)
        except (OSError, TypeError) as error:
            reason = str(getattr(error, "strerror", error)).partition(" (while")[0]
            raise ConfigError(f"cannot listen on {self}: {reason}") from None
        listener.setblocking(False)
        return listener


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def is_url(text: str, schemes: tuple[str, ...] = ("http", "https")) -> bool:
    """It never raises, for the library's errors quote the URL, which may hold a secret."""
    try:
        parts = urlsplit(text)
        return parts.scheme in schemes and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


def check_networks(name: str, networks: tuple[str, ...]) -> None:
    try:
        for each in networks:
            ipaddress.ip_network(each, strict=False)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
