"""A connection as a trio stream, for the libraries that run in a task."""

import logging
from collections.abc import Awaitable, Callable
from functools import partial

import trio

from tapebook.gateway.net.connection import Connection

logger = logging.getLogger(__name__)


class Channel(trio.abc.Stream):
    """It takes the connection over. `scope` is cancelled when that ends."""

    def __init__(self, connection: Connection, received: bytes) -> None:
        self.connection = connection
        self.scope = trio.CancelScope()
        self.inbox = bytearray(received)
        self.has_peer_ended = False
        self._waiting = trio.lowlevel.ParkingLot()
        connection.hand_to(self)

    def start(self, work: Callable[[], Awaitable[None]]) -> None:
        self.connection.rota.start_soon(partial(self._run, work))

    def notify(self) -> None:
        if self._waiting:
            self._waiting.unpark_all()

    async def wait_for_news(self) -> None:
        await self._waiting.park()

    async def wait_while(self, condition: Callable[[], object]) -> None:
        while condition():
            await self.wait_for_news()

    async def take_turn(self) -> None:
        turn = trio.Event()
        self.connection.later(turn.set)
        self.connection.later(self.connection.rota.end_turn)
        await turn.wait()

    async def wait_for_input(self) -> None:
        size = len(self.inbox)
        self.connection.want_input(True)
        await self.wait_while(lambda: len(self.inbox) == size and not self.has_peer_ended)

    def receive(self, data: bytes) -> None:
        self.connection.want_input(not self.inbox)
        self.connection.rota.end_turn()
        self.inbox += data
        self.has_peer_ended = not data
        self.notify()

    def on_room(self) -> None:
        self.notify()

    def on_second(self) -> None:
        raise NotImplementedError

    def on_end(self) -> None:
        self.scope.cancel()

    def held_bytes(self) -> int:
        return len(self.inbox)

    def is_busy(self) -> bool:
        raise NotImplementedError

    async def wait_send_all_might_not_block(self) -> None:
        await self.wait_while(lambda: self.connection.is_blocked)

    async def aclose(self) -> None:
        self.connection.finish()
        await trio.lowlevel.checkpoint()

    async def _run(self, work: Callable[[], Awaitable[None]]) -> None:
        try:
            with self.scope:
                await work()
        except* Exception as errors:
            # Not a warning: the libraries raise on some malformed input, and anyone can send that.
            logger.debug("a connection ended with %r", errors)
        finally:
            self.connection.finish()
