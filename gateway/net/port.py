"""A listening socket: who gets a seat on it, and what a new connection starts with."""

import logging
import resource
import socket
import ssl
from collections import Counter
from collections.abc import Callable
from contextlib import suppress

import trio

from tapebook.gateway.net.connection import PUBLIC_RECEIVE_BYTES, Connection
from tapebook.gateway.net.http import HttpError, Request, Site
from tapebook.gateway.net.http1 import Http1, response
from tapebook.gateway.net.tls import Tls

# File descriptors that clients cannot take: followers, snapshots and the config need some.
FILES_RESERVED = 128
# Refused clients that may linger at once, so as to read why.
REFUSED_MAX = 32
_ACCEPTS_A_TURN = 16

logger = logging.getLogger(__name__)


class Seats:
    """Limits connections, in all and by address."""

    def __init__(self, most: int, most_per_address: int) -> None:
        self.taken: dict[Connection, str] = {}
        self._most = most
        self._most_per_address = most_per_address
        self._by_address: Counter[str] = Counter()

    def take(self, connection: Connection, address: str) -> None:
        """Raises HttpError. A proxy has no address, until a request of its has named the client."""
        if connection not in self.taken:
            if len(self.taken) >= (most := min(self._most, _files_for_clients())):
                raise HttpError(503, f"{most} connections are open already")
            self.taken[connection] = ""
            connection.on_close.append(self._leave)
        if address and not self.taken[connection]:
            if self._by_address[address] >= self._most_per_address:
                raise HttpError(429, "this address has too many connections")
            self.taken[connection] = address
            self._by_address[address] += 1

    def _leave(self, connection: Connection) -> None:
        if address := self.taken.pop(connection):
            self._by_address[address] -= 1
            if not self._by_address[address]:
                del self._by_address[address]


class Port:
    """A new `tls` is for new connections. Those that are open keep theirs."""

    def __init__(self, listener: socket.socket, site: Site, seats: Seats) -> None:
        self.tls: ssl.SSLContext | None = None
        self.seats = seats
        self._listener = listener
        self._site = site
        self._refused: set[Connection] = set()

    async def accept(self, connect: Callable[[socket.socket], Connection]) -> None:
        self._listener.setblocking(False)
        is_failing = False
        while True:
            await trio.lowlevel.wait_readable(self._listener)
            try:
                for _ in range(_ACCEPTS_A_TURN):
                    peer, (host, *_) = self._listener.accept()
                    self._greet(connect(peer), host)
            except (BlockingIOError, ConnectionError):  # no more, or another process was quicker
                is_failing = False
            except OSError as error:
                if not is_failing:
                    logger.warning("cannot accept a connection: %s", error.strerror)
                is_failing = True
                await trio.sleep(0.5)

    def _greet(self, connection: Connection, host: str) -> None:
        site = self._site
        with suppress(OSError):  # the peer has gone already, which the first read will show
            connection.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.address = site.proxies.client(host)
        connection.proxy = host if site.proxies.includes(host) else ""
        if not site.pipelines:
            connection.receive_bytes = PUBLIC_RECEIVE_BYTES
        connection.hand_to(Http1(site, connection))
        try:
            self.seats.take(connection, "" if connection.proxy else connection.address)
        except HttpError as error:
            self._turn_away(connection, error)
        else:
            connection.tls = None if self.tls is None else Tls(self.tls)

    def _turn_away(self, connection: Connection, error: HttpError) -> None:
        request = Request(self._site, connection)
        request.keep_alive = False
        request.refuse(error)
        if self.tls is not None:  # a handshake would cost more than the refusal saves
            connection.close()
        elif len(self._refused) >= REFUSED_MAX:
            connection.write(response(request))
            connection.flush()
            connection.close()
        else:
            self._refused.add(connection)
            connection.on_close.append(self._refused.remove)
            connection.hand_to(_Refusal(connection, response(request)))


class _Refusal:
    """It waits a moment for the request, since some clients can't read an answer before that."""

    def __init__(self, connection: Connection, reply: bytes) -> None:
        self._connection = connection
        self._reply = reply

    def receive(self, data: bytes) -> None:
        self.on_second()

    def on_second(self) -> None:
        self._connection.write(self._reply)
        self._connection.finish()

    def on_room(self) -> None:
        pass

    on_end = on_room

    def held_bytes(self) -> int:
        return 0

    def is_busy(self) -> bool:
        return False


def _files_for_clients() -> int:
    files = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    return 2**31 if files == resource.RLIM_INFINITY else max(files - FILES_RESERVED, files // 4)
