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


class _Alarm(trio.abc.Instrument):
    def __init__(self, rota: Rota) -> None:
        self._rota = rota
        self._own_task = trio.lowlevel.current_task()

    def task_scheduled(self, task: trio.lowlevel.Task) -> None:
        if task is not self._own_task:
            self._rota.is_task_due = True


class Switchboard:
    """It runs in the nursery for as long as that lasts."""

    def __init__(self, nursery: trio.Nursery) -> None:
        self._selector = selectors.DefaultSelector()
        self.rota = Rota(self._selector, nursery)
        self._connections: set[Connection] = set()
        self._accepting = trio.CancelScope()
        nursery.start_soon(self._run)
        nursery.start_soon(self._sweep)

    async def accept(self, *ports: Port) -> None:
        with self._accepting:
            async with trio.open_nursery() as listening:
                for port in ports:
                    listening.start_soon(port.accept, self._connect)

    def count_connections(self) -> int:
        return len(self._connections)

    async def drain(self) -> None:
        """Take no new connection, and give the present ones a while to get their replies."""
        self._accepting.cancel()
        with trio.move_on_after(DRAIN_SECONDS):
            while any(connection.is_busy() for connection in self._connections):
                await trio.sleep(0.01)

    def _connect(self, peer: socket.socket) -> Connection:
        peer.setblocking(False)
        connection = Connection(peer, self.rota)
        self._connections.add(connection)
        connection.on_close.append(self._connections.remove)
        return connection

    async def _run(self) -> None:
        rota = self.rota
        readable = partial(trio.lowlevel.wait_readable, self._selector.fileno())
        trio.lowlevel.add_instrument(_Alarm(rota))
        try:
            # The connections' tasks end first, so that each can say goodbye.
            async with trio.open_nursery() as rota.nursery:
                while True:
                    await rota.wait_for_work(readable)
                    rota.run_spell()
        finally:
            for connection in list(self._connections):
                connection.close()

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
