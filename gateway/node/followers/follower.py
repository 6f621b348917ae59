"""A follower's side: its own engine, kept at the journal's end, and its way to the leader."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import trio

from tapebook.engine.engine import Engine
from tapebook.gateway.api.errors import timeout, unavailable
from tapebook.gateway.api.methods import Source
from tapebook.gateway.api.wire import encode, result_of
from tapebook.gateway.node.clock import Clock
from tapebook.gateway.node.followers.link import (
    CALL_SECONDS_MAX,
    Link,
    Notice,
    Progress,
    Ready,
    Vouch,
)
from tapebook.journal.reader import Journal
from tapebook.journal.records import Record
from tapebook.replay.replica import Listener, Replica

# A round ends after this many commands, so that the follower's other tasks get their turn.
ROUND_COMMANDS = 2_000
CUT_OFF = "this node is cut off from its cluster"


class Follower:
    """Its owner runs `follow`, and `link.run` with `notice`."""

    def __init__(self, journal: Journal, replica: Replica, link: Link, clock: Clock) -> None:
        self.journal = journal
        self.replica = replica
        self.link = link
        # Gets each command's events. While it is None, none are made.
        self.listener: Listener | None = None
        # Each is called after a round, when the engine stands between two batches.
        self.after_round: list[Callable[[], None]] = []
        # The rest between rounds: a longer one makes them fewer and cheaper. `sync` cuts it short.
        self.pause_seconds = 0.05
        self.current_until = float("inf")
        self._clock = clock
        self._records: Iterator[Record] | None = None
        self._woken = trio.Event()
        self._hurry = trio.Event()
        self._advanced = trio.Event()

    @property
    def state(self) -> Engine:
        return self.replica.engine

    def source(self, views: object = None) -> Source:
        return Source(self.state, max(self._clock.now(), self.state.time), views)

    def announce_ready(self) -> None:
        self.link.send(Ready())

    def is_cut_off(self) -> bool:
        return time.monotonic() > self.current_until

    def notice(self, notice: Notice) -> None:
        if isinstance(notice, Vouch):
            self.current_until = notice.until
        else:
            self._woken.set()

    def hurry(self) -> None:
        """End the present pause."""
        self._hurry.set()

    async def follow(self) -> None:
        while True:
            self._woken, self._hurry = trio.Event(), trio.Event()
            is_at_end = self._apply_round()
            for hook in self.after_round:
                hook()
            self._advanced.set()
            self._advanced = trio.Event()
            self.link.send(Progress(self.state.sequence, is_at_end))
            if is_at_end:
                with trio.move_on_after(self.pause_seconds):
                    await self._hurry.wait()
                # A seal moves no sequence and so wakes no one; this is how it still gets checked.
                is_checked = self.replica.checked >= self.state.sequence
                with trio.move_on_after(float("inf") if is_checked else 2):
                    await self._woken.wait()
            else:
                await trio.lowlevel.checkpoint()

    async def sync(self) -> None:
        """Wait until all that is acknowledged by now has been applied here, or raise error 5."""
        if self.is_cut_off():
            raise unavailable(CUT_OFF)
        target = self.journal.last_sequence()
        with trio.move_on_after(CALL_SECONDS_MAX - 1):
            while self.state.sequence < target:
                self.hurry()
                self._woken.set()
                await self._advanced.wait()
        if self.state.sequence < target:
            raise timeout(f"this follower is {target - self.state.sequence} commands behind")

    async def call(self, method: str, *params: object, dialect: str = "main") -> Any:
        """The result of a backend call, made through the leader. Its error is raised."""
        reply = await self.link.call(dialect, encode({"method": method, "params": params}))
        return result_of(reply.body)

    def _apply_round(self) -> bool:
        """Return whether the journal's end was reached."""
        start = self.state.sequence
        # Kept between rounds, because finding a place in an archive means reading up to it.
        self._records = self._records or self.journal.records(start)
        for record in self._records:
            self.replica.apply(record, self.listener)
            if record.last - start >= ROUND_COMMANDS:
                return False
        self._records = None
        return True
