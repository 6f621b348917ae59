"""Takes connections, as many as the limits allow, and gives each a task of its own."""

import logging
import socket
from collections import Counter
from contextlib import suppress

import trio

from tapebook.gateway.api.websocket.calls import answer
from tapebook.gateway.api.websocket.session import Services, Session
from tapebook.gateway.net.allowance import Allowance, Budgets
from tapebook.gateway.net.clients import Proxies
from tapebook.gateway.net.outbox import GOING_AWAY, KERNEL_BYTES, Courier, Outbox
from tapebook.gateway.net.websocket import Denial, Wire

# Refused clients that may be open at once, so as to be told why. More are just closed.
REFUSED_MAX = 256
_ACCEPTS_A_TURN = 16

logger = logging.getLogger(__name__)


class Port:
    def __init__(self, listener: socket.socket, services: Services, nursery: trio.Nursery) -> None:
        self._listener = listener
        self._services = services
        self._settings = services.settings
        self._nursery = nursery
        self._courier = Courier(nursery)
        self._budgets = Budgets(self._settings)
        self._proxies = Proxies(self._settings.trusted_proxies)
        self._seated: dict[Wire, str | None] = {}  # None while only a proxy's address is known
        self._by_address: Counter[str] = Counter()
        self._open_count = 0

    def connection_count(self) -> int:
        return len(self._seated)

    async def run(self) -> None:
        self._listener.setblocking(False)
        self._nursery.start_soon(self._courier.run)
        while True:
            await trio.lowlevel.wait_readable(self._listener)
            try:
                for _ in range(_ACCEPTS_A_TURN):
                    self._take(*self._listener.accept())
            except (BlockingIOError, ConnectionError):
                pass  # no more, or another worker was quicker
            except OSError as error:
                logger.warning("cannot take a connection: %s", error.strerror)
                await trio.sleep(1)

    def _take(self, sock: socket.socket, peer: tuple[str, int]) -> None:
        sock.setblocking(False)
        with suppress(OSError):
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, KERNEL_BYTES)
        settings, host = self._settings, peer[0]
        allowance = Allowance(self._proxies.client(host), self._budgets, settings)
        wire = Wire(sock, Outbox(sock, self._courier, settings), allowance, settings)
        denial = self._seat(wire, None if self._proxies.includes(host) else allowance.address)
        if denial and self._open_count - len(self._seated) >= REFUSED_MAX:
            sock.close()
            return
        self._open_count += 1
        self._nursery.start_soon(self._attend, sock, wire, host, denial)

    def _seat(self, wire: Wire, address: str | None) -> Denial | None:
        settings = self._settings
        if wire not in self._seated and len(self._seated) >= settings.connections_max:
            return Denial("503 Service Unavailable", "the server has too many connections")
        if address is not None:
            if self._by_address[address] >= settings.connections_per_address_max:
                return Denial("429 Too Many Requests", "this address has too many connections")
            wire.allowance.address = address
            self._by_address[address] += 1
        self._seated[wire] = address
        return None

    async def _attend(
        self, sock: socket.socket, wire: Wire, host: str, denial: Denial | None
    ) -> None:
        try:
            try:
                await self._converse(wire, host, denial)
            except Exception as error:
                # The library raises on some malformed input, and anyone can send that.
                logger.debug("a connection failed", exc_info=error)
            await wire.linger()
        finally:
            self._open_count -= 1
            if (address := self._seated.pop(wire, None)) is not None:
                self._by_address[address] -= 1
                if not self._by_address[address]:
                    del self._by_address[address]
            wire.outbox.end_with(b"")
            trio.lowlevel.notify_closing(sock)
            sock.close()

    async def _converse(self, wire: Wire, host: str, denial: Denial | None) -> None:
        def admit(forwarded_for: str) -> Denial | None:
            if denial or self._seated[wire] is not None:
                return denial
            return self._seat(wire, self._proxies.client(host, forwarded_for))

        with wire.outbox.scope as scope:
            scope.relative_deadline = self._settings.handshake_seconds
            async with trio.open_nursery() as nursery:
                connection = await wire.open(nursery, admit)
                scope.deadline = float("inf")
                session = Session(self._services, wire.outbox, wire.allowance)
                try:
                    while (body := await wire.receive_message(connection)) is not None:
                        await answer(session, body)
                finally:
                    session.end()
                    wire.outbox.close(GOING_AWAY, "the server is closing the connection")
