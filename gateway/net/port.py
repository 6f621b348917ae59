"""The backend port. One task drains every ready socket: a task for each costs half of the rate."""

import logging
import resource
import selectors
import socket
from contextlib import suppress

import trio

from tapebook.gateway.api.errors import unavailable
from tapebook.gateway.api.methods import Dialect
from tapebook.gateway.api.session import Host
from tapebook.gateway.net.connection import RECEIVE_BYTES, Connection
from tapebook.gateway.net.http import last_refusal, response

CONNECTIONS_MAX = 20_000
# File descriptors that clients cannot take: followers, snapshots and the config need some.
FILES_RESERVED = 128
HELD_BYTES_MAX = 256 * 2**20
ACCEPTS_PER_TURN = 64
# Then the leader may start a commit, so that the disk works while the other sockets are read.
SOCKETS_PER_TURN = 32

logger = logging.getLogger(__name__)


class Port:
    def __init__(
        self, listener: socket.socket, host: Host, routes: dict[bytes, Dialect], token: str
    ) -> None:
        self.connections: set[Connection] = set()
        self._listener = listener
        self._host = host
        self._routes = routes
        self._token = token
        self._selector = selectors.DefaultSelector()
        self._accepting = trio.CancelScope()

    async def run(self) -> None:
        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self._accept)
                nursery.start_soon(self._sweep)
                while True:
                    await trio.lowlevel.wait_readable(self._selector.fileno())
                    for count, (key, events) in enumerate(self._selector.select(0), 1):
                        key.data.on_ready(events)
                        if count % SOCKETS_PER_TURN == 0:
                            await trio.lowlevel.checkpoint()
        finally:
            for connection in list(self.connections):
                connection.close()
            self._selector.close()

    async def drain(self, seconds: float) -> None:
        """Take no new connection, and give the present ones a while to get their replies."""
        self._accepting.cancel()
        with trio.move_on_after(seconds):
            while any(connection.is_busy() for connection in self.connections):
                await trio.sleep(0.01)

    async def _accept(self) -> None:
        is_failing = False
        with self._accepting:
            while True:
                await trio.lowlevel.wait_readable(self._listener)
                most = _connections_max()
                try:
                    for _ in range(ACCEPTS_PER_TURN):
                        peer = self._listener.accept()[0]
                        if len(self.connections) < most:
                            self._admit(peer)
                        else:
                            _turn_away(peer, most)
                except (BlockingIOError, ConnectionError):
                    is_failing = False
                except OSError as error:
                    if not is_failing:
                        logger.warning("cannot accept a connection: %s", error.strerror)
                    is_failing = True
                    await trio.sleep(0.5)

    def _admit(self, peer: socket.socket) -> None:
        peer.setblocking(False)
        with suppress(OSError):  # the peer has gone already, which the first read will show
            peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        on_close = self.connections.discard
        self.connections.add(
            Connection(peer, self._selector, self._host, self._routes, self._token, on_close)
        )

    async def _sweep(self) -> None:
        while True:
            await trio.sleep(1)
            for connection in list(self.connections):
                connection.on_second()
            excess = sum(map(Connection.held_bytes, self.connections)) - HELD_BYTES_MAX
            if excess > 0:
                logger.warning(
                    "connections hold over %d bytes; closing the largest", HELD_BYTES_MAX
                )
                for connection in sorted(self.connections, key=Connection.held_bytes, reverse=True):
                    if excess > 0:
                        excess -= connection.held_bytes()
                        connection.close()


def _connections_max() -> int:
    files = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    if files == resource.RLIM_INFINITY:
        return CONNECTIONS_MAX
    return min(CONNECTIONS_MAX, max(files - FILES_RESERVED, files // 4))


def _turn_away(peer: socket.socket, most: int) -> None:
    refusal = last_refusal(503, unavailable(f"{most} connections are open already"))
    with peer, suppress(OSError):
        peer.send(response(refusal, False), socket.MSG_DONTWAIT)
        peer.recv(RECEIVE_BYTES, socket.MSG_DONTWAIT)  # unread input would make the close a reset
