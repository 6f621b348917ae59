"""The process that replays the journal for the operator's page, and runs only while it is open.

A thread would not do: compiled code keeps the interpreter's lock, and would stall the signed API.
"""

import logging
import socket
from typing import Any

import trio

from tapebook.gateway.api.errors import unavailable
from tapebook.gateway.node.followers.launch import Launch, launched, stream_of
from tapebook.gateway.node.followers.link import Link, Relayed

IDLE_SECONDS = 60
QUESTIONS_AT_ONCE_MAX = 8

logger = logging.getLogger(__name__)


class Worker:
    def __init__(self, launch: Launch) -> None:
        self._launch = Launch("console", "console", launch.folder, launch.config)
        self._link: Link | None = None
        self._life = trio.CancelScope()
        self._asking = 0

    async def ask(self, question: bytes) -> Any:
        """The HTTP status and the answer. Raises error 3 or 5."""
        if self._asking >= QUESTIONS_AT_ONCE_MAX:
            raise unavailable("too many pages are reading the journal")
        if self._link is None:
            ours, theirs = socket.socketpair()
            stream = stream_of(ours)
            self._link, self._life = Link(stream, "the replay"), trio.CancelScope()
            # It outlives the request that started it.
            trio.lowlevel.spawn_system_task(self._run, self._link, stream, theirs)
        self._life.deadline = trio.current_time() + IDLE_SECONDS
        self._asking += 1
        try:
            return await self._link.call(Relayed("", question))
        finally:
            self._asking -= 1

    async def _run(self, link: Link, ours: trio.SocketStream, theirs: socket.socket) -> None:
        try:
            with ours.socket, theirs, self._life:
                async with launched(self._launch._replace(link=theirs.fileno())):
                    theirs.close()
                    await link.run(_refuse, lambda notice: None)
        except OSError as error:
            logger.warning("cannot start the console's replay: %s", error)
        finally:
            self._link = None


async def _refuse(asked: object) -> None:
    raise unavailable("the front takes no calls from a replay")
