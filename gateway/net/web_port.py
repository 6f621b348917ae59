"""Accepts the web port's connections.

Hypercorn's own loop has no limit on them, and ends with the first fault in any one.
"""

import logging
import socket
from collections import Counter

import trio
from hypercorn.typing import ASGIFramework

from tapebook.gateway.config.web import WebSettings
from tapebook.gateway.net.clients import Proxies
from tapebook.gateway.net.http2 import Connection, hypercorn_config

logger = logging.getLogger(__name__)


class WebPort:
    def __init__(self, descriptor: int, settings: WebSettings) -> None:
        self.connections: set[Connection] = set()
        self._listener = trio.socket.from_stdlib_socket(socket.socket(fileno=descriptor))
        self._settings = settings
        self._proxies = Proxies(settings.trusted_proxies)
        self._by_address: Counter[str] = Counter()
        self._tls = settings.tls_context()
        self._config = hypercorn_config(settings.idle_seconds)

    async def run(self, app: ASGIFramework) -> None:
        async with trio.open_nursery() as nursery:
            try:
                while True:
                    connection, host = await self._accept()
                    address = self._proxies.client(host)
                    if self._has_room(host, address):
                        self.connections.add(connection)
                        self._by_address[address] += 1
                        nursery.start_soon(self._serve, app, connection, address)
                    else:
                        connection.close()
            finally:
                for connection in self.connections:
                    connection.close()

    def _has_room(self, host: str, address: str) -> bool:
        has_share = self._by_address[address] < self._settings.connections_per_address_max
        is_full = len(self.connections) >= self._settings.connections_max
        return not is_full and (has_share or self._proxies.includes(host))

    async def _accept(self) -> tuple[Connection, str]:
        has_warned = False
        while True:
            try:
                accepted, (host, *_) = await self._listener.accept()
                return Connection(trio.SocketStream(accepted)), host
            except ConnectionError:
                pass
            except OSError as error:
                if not has_warned:
                    logger.warning("cannot accept a connection: %s", error.strerror)
                has_warned = True
                await trio.sleep(0.5)

    async def _serve(self, app: ASGIFramework, connection: Connection, address: str) -> None:
        await connection.serve(app, self._config, self._tls)
        self.connections.remove(connection)
        self._by_address[address] -= 1
        if not self._by_address[address]:
            del self._by_address[address]
