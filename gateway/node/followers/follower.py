"""A follower's side: its own engine, kept at the journal's end, and its way to the leader."""

import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import nullcontext
from functools import partial
from typing import Any

import trio

from tapebook.engine.commands import Command
from tapebook.engine.terms import ID_MAX
from tapebook.gateway.api.errors import RpcError, timeout, unavailable
from tapebook.gateway.api.methods import Question, Source
from tapebook.gateway.api.session import Waiter
from tapebook.gateway.api.wire import decode, encode
from tapebook.gateway.net.allowance import Turns
from tapebook.gateway.net.rota import Job, Rota
from tapebook.gateway.node.clock import Clock
from tapebook.gateway.node.followers import link as messages
from tapebook.gateway.node.followers.link import CALL_SECONDS_MAX, Answerer, Link, Notice
from tapebook.gateway.node.pending import Pending
from tapebook.journal.packing import pack
from tapebook.journal.reader import Journal
from tapebook.journal.records import Record
from tapebook.replay.folder import DataFolder
from tapebook.replay.replica import Listener, Replica

# A round ends after this many commands, so that the follower's other tasks get their turn.
ROUND_COMMANDS = 2_000
# How many public queries the views get at once, and the part of its time that an address may have.
HISTORY_LANES = 2
HISTORY_SHARE = 0.5
CUT_OFF = "this node is cut off from its cluster"


class Follower:
    """A failed commit's sequences are given out again, so only a receipt tells whose a command is.

    While a command of its own has none, it applies nothing that the leader has not vouched for.
    """

    def __init__(self, journal: Journal, replica: Replica, link: Link, clock: Clock) -> None:
        self.journal = journal
        self.replica = replica
        self.state = replica.engine
        self.link = link
        # Gets each command's events. While it is None, none are made.
        self.listener: Listener | None = None
        # Each is called after a round, when the engine stands between two batches.
        self.after_round: list[Callable[[], None]] = []
        # The rest between rounds: a longer one makes them fewer and cheaper. `sync` cuts it short.
        self.pause_seconds = 0.05
        # Whether it applies each batch at once, and rests only when there are none.
        self.is_eager = False
        self.current_until = float("inf")
        self.on_renew: Callable[[], None] = lambda: None
        # Runs a job when the present turn's commands have gathered.
        self._after_turn: Callable[[Job], None] = self._in_a_task
        # Runs a job when the pushes that are queued have gone out.
        self.after_pushes: Callable[[Job], None] = self._in_a_task
        self._pending = Pending(CALL_SECONDS_MAX, lambda: self._after_turn(self._send_commands))
        self._receipted_through = 0
        self._nursery: trio.Nursery
        too_late = partial(timeout, "too many calls are waiting for the history")
        self._history_turns = Turns(too_late, HISTORY_LANES, HISTORY_SHARE)
        self._clock = clock
        self._records: Iterator[Record] | None = None
        self._woken = trio.Event()
        self._hurry = trio.Event()
        self._advanced = trio.lowlevel.ParkingLot()

    def work_in(self, rota: Rota) -> None:
        """Before its tasks have run."""
        self.link.rota, self._after_turn, self.after_pushes = rota, rota.add_send, rota.add_push

    def source(self, views: object = None, folder: DataFolder | None = None) -> Source:
        return Source(self.state, self._clock.now(self.state.time), views, folder)

    def announce_ready(self) -> None:
        self.link.send(messages.Ready())

    def is_cut_off(self) -> bool:
        return time.monotonic() > self.current_until

    def is_current(self) -> bool:
        return not self.is_cut_off() and self.state.sequence >= self.journal.last_sequence()

    def hurry(self) -> None:
        """End the present pause."""
        self._hurry.set()

    def start_soon(self, work: Callable[[], Awaitable[None]]) -> None:
        self._nursery.start_soon(work)

    def submit(self, command: Command, waiter: Waiter) -> None:
        self.link.check_room()
        self._pending.submit(command, waiter)

    def start(self, nursery: trio.Nursery, answer: Answerer) -> None:
        """Follow the journal. The nursery is cancelled when the leader has gone."""

        async def until_link_closes() -> None:
            await self.link.run(answer, self._notice)
            nursery.cancel_scope.cancel()

        self._nursery = nursery
        for work in (until_link_closes, self._follow, self._expire):
            nursery.start_soon(work)

    async def sync(self) -> None:
        """Wait until all that is acknowledged by now has been applied here, or raise error 5."""
        if self.is_cut_off():
            raise unavailable(CUT_OFF)
        target = self.journal.last_sequence()
        with trio.move_on_after(CALL_SECONDS_MAX - 1):
            while self.state.sequence < target:
                if self.may_apply():
                    self.hurry()
                    self._woken.set()
                await self._advanced.park()
        if self.state.sequence < target:
            raise timeout(f"this follower is {target - self.state.sequence} commands behind")

    async def ask_views(self, question: Question, address: str) -> Any:
        """The result as JSON, in the address's turn if there is one."""
        async with self._history_turns.of(address) if address else nullcontext():
            return await self.link.call(messages.Query(question))

    async def call(
        self, method: str, *params: object, dialect: str = "main", address: str = ""
    ) -> Any:
        """The result of one of the backend API's queries."""
        return decode(await self.ask_views(Question(dialect, method, encode(params)), address))

    def may_apply(self) -> bool:
        return not self._pending.unreceipted or self.state.sequence < self._receipted_through

    def _in_a_task(self, job: Job) -> None:
        async def run() -> None:
            job()

        self.start_soon(run)

    def _send_commands(self) -> None:
        for number, rows in self._pending.take_unsent():
            self.link.send(messages.Submit(number, pack(rows)))

    def _notice(self, notice: Notice) -> None:
        if isinstance(notice, messages.Wake):
            self._receipted_through = notice.through
            for number, sequence in notice.receipts:
                self._pending.expect(number, sequence)
            is_wanted = self._pending.receipted or self.is_eager
            if is_wanted and self.state.sequence < notice.through:
                if not self._round(notice.through):
                    self.hurry()
                elif self.is_eager:
                    self.link.send(messages.Progress(self.state.sequence, True))
            self._woken.set()
        elif isinstance(notice, messages.Failed):
            self._pending.fail(notice.number, RpcError(*notice.error))
            self._woken.set()
        elif isinstance(notice, messages.Vouch):
            self.current_until = notice.until
        elif isinstance(notice, messages.Renew):
            self.on_renew()

    async def _expire(self) -> None:
        while True:
            await trio.sleep(0.5)
            if len(self._pending):
                self._pending.expire()
                self._woken.set()

    async def _follow(self) -> None:
        while True:
            self._woken, self._hurry = trio.Event(), trio.Event()
            is_at_end = self._round()
            self.link.send(messages.Progress(self.state.sequence, is_at_end))
            if is_at_end:
                with trio.move_on_after(self.pause_seconds):
                    await self._hurry.wait()
                # A seal moves no sequence and so wakes no one; this is how it still gets checked.
                is_checked = self.replica.checked >= self.state.sequence
                with trio.move_on_after(float("inf") if is_checked else 2):
                    await self._woken.wait()
            else:
                await trio.lowlevel.checkpoint()

    def _round(self, through: int = ID_MAX) -> bool:
        """Return whether it got as far as it can for now."""
        is_at_end = self._apply_records(through)
        for hook in self.after_round:
            hook()
        self._advanced.unpark_all()
        return is_at_end

    def _apply_records(self, through: int) -> bool:
        start, pending = self.state.sequence, self._pending
        # Kept between rounds, because finding a place in an archive means reading up to it.
        self._records = self._records or self.journal.records(start)
        while self.may_apply() and (record := next(self._records, None)) is not None:
            settle = pending.settle if pending.receipted else None
            self.replica.apply(record, self.listener, settle, pending.watched)
            if record.last >= through:  # which saves a look at the journal's end
                break
            if record.last - start >= ROUND_COMMANDS:
                return False
        self._records = None
        return True
