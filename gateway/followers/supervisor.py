"""The leader's side of one follower: it starts it, wakes it, answers it, and starts it again."""

import logging
import socket
from collections.abc import Callable

import trio

from tapebook.gateway.followers.launch import EXIT_DIVERGED, Launch, launched, stream_of
from tapebook.gateway.followers.link import Answerer, Link, Notice, Progress, Ready, Wake
from tapebook.gateway.rpc.errors import unavailable
from tapebook.journal.errors import DataError

RETRY_SECONDS_MIN = 0.05
RETRY_SECONDS_MAX = 5.0

logger = logging.getLogger(__name__)


class Supervisor:
    def __init__(self, launch: Launch) -> None:
        self.role = launch.role
        self.name = launch.name
        self.pid: int | None = None
        self.sequence = 0
        self.is_ready = False
        # Set once it has been ready, or has failed to get there.
        self.has_started = trio.Event()
        self._launch = launch
        self._link: Link | None = None
        self._is_waiting = False
        self._leader_sequence = 0

    def announce(self, sequence: int) -> None:
        """The journal reaches this far. Only a follower that has asked is woken."""
        self._leader_sequence = sequence
        if self._is_waiting and self._link is not None and sequence > self.sequence:
            self._is_waiting = False
            self._link.send(Wake())

    async def ask(self, dialect: str, call: bytes) -> bytes:
        if self._link is None:
            raise unavailable(f"the {self.name} follower is starting again")
        return (await self._link.call(dialect, call)).body

    async def run(self, answer: Answerer, after_exit: Callable[[], None]) -> None:
        pause = RETRY_SECONDS_MIN
        while True:
            started = trio.current_time()
            try:
                ending = f"ended with status {await self._run_once(answer)}"
            except OSError as error:
                ending = f"could not start ({error})"
            self.has_started.set()
            after_exit()
            has_lasted = trio.current_time() - started > RETRY_SECONDS_MAX
            pause = RETRY_SECONDS_MIN if has_lasted else min(2 * pause, RETRY_SECONDS_MAX)
            logger.warning("the %s follower %s; starting it again", self.name, ending)
            await trio.sleep(pause)

    async def _run_once(self, answer: Answerer) -> int:
        ours, theirs = socket.socketpair()
        with theirs:
            async with (
                stream_of(ours) as stream,
                launched(self._launch._replace(link=theirs.fileno())) as process,
            ):
                theirs.close()
                self.pid, self._link = process.pid, Link(stream, f"the {self.name} follower")
                try:
                    await self._link.run(answer, self._notice)
                finally:
                    self.pid, self._link, self.is_ready = None, None, False
                with trio.move_on_after(1):
                    await process.wait()
        assert process.returncode is not None
        if process.returncode == EXIT_DIVERGED:
            raise DataError(
                f"the {self.name} follower's replay disagrees with the leader, so neither can be "
                "trusted: run `tapebook replay verify`"
            )
        return process.returncode

    def _notice(self, notice: Notice) -> None:
        if isinstance(notice, Progress):
            self.sequence, self._is_waiting = notice.sequence, notice.is_waiting
            self.announce(self._leader_sequence)
        elif isinstance(notice, Ready):
            self.is_ready = True
            self.has_started.set()
