"""The leader's side of one follower: it starts it, wakes it, answers it, and starts it again."""

import logging
import os
import signal
import socket
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import trio

from tapebook.gateway.api.errors import unavailable
from tapebook.gateway.api.session import Host
from tapebook.gateway.net.rota import Rota
from tapebook.gateway.node.followers import link as messages
from tapebook.gateway.node.followers.intake import Intake
from tapebook.gateway.node.followers.launch import (
    EXIT_DIVERGED,
    STOP_SECONDS,
    Launch,
    launched,
    stream_of,
)
from tapebook.gateway.node.followers.link import Answerer, Asked, Link, Notice, packed
from tapebook.gateway.node.followers.spare_time import GivingWay
from tapebook.gateway.node.health import Health
from tapebook.journal.errors import DataError

RETRY_SECONDS_MIN = 0.05
RETRY_SECONDS_MAX = 5.0
SILENT_SECONDS_MAX = 60
PINGS_UNTIL_DOWN = 6
# The views give way to orders after a round of this many commands, unless they are far behind.
BUSY_COMMANDS = 100
FAR_COMMANDS = 50_000

logger = logging.getLogger(__name__)


class Supervisor:
    """`names` are those that operators know it by: a front has one for each port that it serves."""

    def __init__(self, launch: Launch, health: Health, names: Sequence[str] = ()) -> None:
        self.role = launch.role
        self.name = launch.name
        self.names = names or [launch.name]
        self.pid: int | None = None
        self.sequence = 0
        self.is_ready = False
        # Set once it has been ready, or has failed to get there.
        self.has_started = trio.Event()
        # Where its commands go, once the node is open.
        self.node: Host | None = None
        self.rota: Rota | None = None
        self._launch = launch
        self._health = health
        self._kept: int | None = None
        self._link: Link | None = None
        self._intake = Intake(lambda number, error: None)
        self._is_waiting = False
        self._is_ending = False
        self._leader_sequence = 0
        self._pings_unanswered = 0
        self._questions = 0
        self._giving_way: GivingWay | None = None

    def announce(self, sequence: int) -> None:
        """The journal reaches this far. Only a follower that has asked, or is owed, is woken."""
        self._leader_sequence = sequence
        if self._intake.receipts or (self._is_waiting and sequence > self.sequence):
            self._wake()

    def is_up(self) -> bool:
        return self.is_ready and self._pings_unanswered < PINGS_UNTIL_DOWN

    def lag(self) -> int:
        return max(self._leader_sequence - (self.sequence if self._kept is None else self._kept), 0)

    def tell(self, notice: Notice) -> None:
        if self._link is not None:
            self._link.send(notice)

    async def ask(self, asked: Asked) -> Any:
        if self._link is None:
            raise unavailable(f"the {self.name} follower is starting again")
        self._questions += 1
        self._give_way(False)
        try:
            return await self._link.call(asked)
        finally:
            self._questions -= 1

    async def end(self) -> None:
        """Have it answer what it has begun, and not start again."""
        self._is_ending = True
        self._give_way(False)
        if self.pid is not None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGTERM)
        with trio.move_on_after(STOP_SECONDS):
            while self.pid is not None:
                await trio.sleep(0.01)

    async def run(self, answer: Answerer, after_exit: Callable[[], None]) -> None:
        pause = RETRY_SECONDS_MIN
        while not self._is_ending:
            started = trio.current_time()
            try:
                ending = f"ended with status {await self._run_once(answer)}"
            except OSError as error:
                ending = f"could not start ({error})"
            self.has_started.set()
            after_exit()
            has_lasted = trio.current_time() - started > RETRY_SECONDS_MAX
            pause = RETRY_SECONDS_MIN if has_lasted else min(2 * pause, RETRY_SECONDS_MAX)
            if not self._is_ending:
                logger.warning("the %s follower %s; starting it again", self.name, ending)
            await trio.sleep(pause)

    async def attend(self, stream: trio.abc.Stream, answer: Answerer) -> None:
        """Serve one life of the follower, until it closes its end or hangs."""
        link = self._link = Link(stream, f"the {self.name} follower", self.rota)
        self._intake = Intake(lambda n, error: link.send(messages.Failed(n, packed(error))))
        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self._cancel_when_hung, nursery.cancel_scope)
                await link.run(answer, self._notice)
                nursery.cancel_scope.cancel()
        finally:
            self._link, self.is_ready = None, False

    async def _cancel_when_hung(self, scope: trio.CancelScope) -> None:
        # Pings are counted, not seconds, so that a pause of the whole machine is no one's fault.
        self._pings_unanswered = 0
        while self._pings_unanswered < SILENT_SECONDS_MAX and not self._is_stopped():
            if self.is_ready:  # before that it is loading, for as long as that takes
                if self._pings_unanswered:
                    self._give_way(False)
                self._pings_unanswered += 1
                self._wake()
            await trio.sleep(1)
        logger.warning(
            "the %s follower has been silent for %d s", self.name, self._pings_unanswered
        )
        scope.cancel()

    def _is_stopped(self) -> bool:
        """One that is only busy, or waits for its disk, would gain nothing by a new start."""
        if self.pid is None or self._pings_unanswered < PINGS_UNTIL_DOWN:
            return False
        with suppress(ChildProcessError):
            return os.waitid(os.P_PID, self.pid, os.WSTOPPED | os.WNOHANG | os.WNOWAIT) is not None
        return False

    async def _run_once(self, answer: Answerer) -> int:
        ours, theirs = socket.socketpair()
        with theirs:
            async with (
                stream_of(ours) as stream,
                launched(self._launch._replace(link=theirs.fileno())) as process,
            ):
                theirs.close()
                self.pid = process.pid
                self._giving_way = GivingWay(process.pid) if self.role == "views" else None
                try:
                    await self.attend(stream, answer)
                finally:
                    self._give_way(False)
                    self.pid = self._giving_way = None
                with trio.move_on_after(1):
                    await process.wait()
        assert process.returncode is not None
        if process.returncode == EXIT_DIVERGED:
            raise DataError(
                f"the {self.name} follower's replay disagrees with the leader, so neither can be "
                "trusted: run `tapebook replay verify`"
            )
        return process.returncode

    def _give_way(self, is_busy: bool) -> None:
        """Only while no one waits for it."""
        if self._giving_way is not None:
            is_wanted = self._questions or self._is_ending or self.lag() > FAR_COMMANDS
            self._giving_way.set(is_busy and not is_wanted)

    def _wake(self) -> None:
        self._is_waiting = False
        self.tell(messages.Wake(self._leader_sequence, self._intake.receipts))
        self._intake.receipts = []

    def _notice(self, notice: Notice) -> None:
        self._pings_unanswered = 0
        if isinstance(notice, messages.Submit):
            self._intake.admit(notice.number, notice.rows, self.node)
        elif isinstance(notice, messages.Progress):
            is_busy = notice.sequence - self.sequence >= BUSY_COMMANDS
            self.sequence, self._is_waiting = notice.sequence, notice.is_waiting
            self._give_way(is_busy)
            self.announce(self._leader_sequence)
        elif isinstance(notice, messages.Found):
            self._kept = notice.kept
            self._health.report(notice.condition, notice.text, notice.detail, self.name)
        elif isinstance(notice, messages.Ready):
            self.is_ready = True
            self.has_started.set()
