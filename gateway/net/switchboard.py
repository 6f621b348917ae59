"""One task drains every ready socket of a process: a task for each would cost half of the rate."""

import logging
import selectors
import socket
from functools import partial

import trio

from tapebook.gateway.net.connection import Connection
from tapebook.gateway.net.limits import HELD_BYTES_MAX
from tapebook.gateway.net.port import Port
from tapebook.gateway.net.rota import Rota

DRAIN_SECONDS = 2

logger = logging.getLogger(__name__)


class Switchboard:
    def __init__(self, *ports: Port) -> None:
        self._ports = ports
        self._connections: set[Connection] = set()
        self._accepting = trio.CancelScope()

    async def run(self, task_status: trio.TaskStatus[Rota] = trio.TASK_STATUS_IGNORED) -> None:
        def connect(peer: socket.socket) -> Connection:
            peer.setblocking(False)
            connection = Connection(peer, selector, rota)
            self._connections.add(connection)
            connection.on_close.append(self._connections.remove)
            return connection

        async def accept() -> None:
            with self._accepting:
                async with trio.open_nursery() as listening:
                    for port in self._ports:
                        listening.start_soon(port.accept, connect)

        with selectors.DefaultSelector() as selector:
            try:
                async with trio.open_nursery() as nursery:
                    rota = Rota(nursery)
                    readable = partial(trio.lowlevel.wait_readable, selector.fileno())
                    task_status.started(rota)
                    nursery.start_soon(accept)
                    nursery.start_soon(self._sweep)
                    while True:
                        await rota.wait_for_work(readable)
                        for key, events in selector.select(0):
                            key.data.on_ready(events)
                        rota.run_slice()
            finally:
                for connection in list(self._connections):
                    connection.close()

    def count_connections(self) -> int:
        return len(self._connections)

    async def drain(self) -> None:
        """Take no new connection, and give the present ones a while to get their replies."""
        self._accepting.cancel()
        with trio.move_on_after(DRAIN_SECONDS):
            while any(connection.is_busy() for connection in self._connections):
                await trio.sleep(0.01)

    async def _sweep(self) -> None:
        while True:
            await trio.sleep(1)
            connections = list(self._connections)
            for connection in connections:
                connection.on_second()
            excess = sum(map(Connection.held_bytes, connections)) - HELD_BYTES_MAX
            if excess > 0:
                message = "connections hold over %d bytes; closing the largest"
                logger.warning(message, HELD_BYTES_MAX)
                connections.sort(key=Connection.held_bytes)
            while excess > 0 and connections:
                excess -= connections[-1].held_bytes()
                connections.pop().close()
