"""A standby's writes. It passes commands to the leader, and answers them from its own engine.

The leader sends no reply. It puts a receipt into the stream, beside the batch, and so the standby
learns each outcome exactly when it applies the command, even if the leader has died by then.
Commands are addressed to one term. When the next begins, those not applied never will be, and they
are passed on again.
"""

import logging
from collections import OrderedDict
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import trio

from tapebook.engine.commands import Command
from tapebook.engine.outcomes import Outcome
from tapebook.gateway.api.errors import RpcError, timeout, unavailable
from tapebook.gateway.node.leader import BATCH_COMMANDS_MAX, QUEUED_MAX, Leader, Waiter
from tapebook.journal.broker import Broker
from tapebook.journal.codec import from_row, kind_of, to_row
from tapebook.journal.entries import FORMAT, Receipt, Term
from tapebook.journal.errors import DataError
from tapebook.journal.packing import pack, unpack
from tapebook.journal.replicated import ReplicatedLog

# Under the time for which a follower waits, so that its users too get this node's reason.
WAIT_SECONDS = 4
MESSAGES_HELD_MAX = 4_096

logger = logging.getLogger(__name__)


class _Passed(NamedTuple):
    command: Command
    waiter: Waiter
    deadline: float


class _Elsewhere:
    """The waiter of a command that another node answers."""

    def settle(self, outcome: Outcome) -> None:
        pass

    def fail(self, error: RpcError) -> None:
        pass


class Forwarder:
    def __init__(self, broker: Broker, log: ReplicatedLog, node: str) -> None:
        self.waiting: OrderedDict[int, _Passed] = OrderedDict()  # by number, oldest first
        self._broker = broker
        self._log = log
        self._node = node
        self._term = log.term
        self._count = 0
        self._sent = 0
        self._numbers: dict[int, int] = {}  # by sequence
        self._has_unsent = trio.Event()
        self._term_ended = trio.Event()

    def submit(self, command: Command, waiter: Waiter) -> None:
        if len(self.waiting) >= QUEUED_MAX:
            raise unavailable(f"{QUEUED_MAX} commands are waiting already")
        self._enqueue(_Passed(command, waiter, trio.current_time() + WAIT_SECONDS))

    def expect(self, term: Term, receipts: Iterable[Receipt]) -> None:
        """Take note of an entry, before its commands are applied."""
        if term != self._term:
            for passed in self._take_all(term):
                self._enqueue(passed)
        for node, number, sequence, commands in receipts:
            if node == self._node:
                self._numbers.update((sequence + n, number + n) for n in range(commands))

    def expects_any(self) -> bool:
        return bool(self._numbers)

    def settle(self, sequence: int, outcome: Outcome) -> None:
        if passed := self.waiting.pop(self._numbers.pop(sequence, -1), None):
            passed.waiter.settle(outcome)

    def hand_over(self, term: Term, submit: Callable[[Command, Waiter], None]) -> None:
        """This node's own term has begun."""
        for command, waiter, _ in self._take_all(term):
            try:
                submit(command, waiter)
            except RpcError as error:
                waiter.fail(error)

    def expire(self) -> None:
        now = trio.current_time()
        while self.waiting and next(iter(self.waiting.values())).deadline < now:
            waiter = self.waiting.popitem(last=False)[1].waiter
            waiter.fail(timeout("the leader did not confirm the command"))

    async def send(self) -> None:
        while True:
            await self._has_unsent.wait()
            self._has_unsent = trio.Event()
            # Numbers leave `waiting` in order, or after they were sent, so these have no gap.
            unsent = [n for n in range(self._sent, self._count) if n in self.waiting]
            self._sent = self._count
            for start in range(0, len(unsent), BATCH_COMMANDS_MAX):
                numbers = unsent[start : start + BATCH_COMMANDS_MAX]
                self._publish(numbers[0], [_row(self.waiting[n].command) for n in numbers])

    async def receive(
        self, leader: Leader, task_status: trio.TaskStatus[None] = trio.TASK_STATUS_IGNORED
    ) -> None:
        """Give the leader's loop what other nodes pass to this one."""
        async with self._broker.listening(self._subject(self._node), MESSAGES_HELD_MAX) as messages:
            task_status.started()
            async for message in messages:
                try:
                    await self._admit(leader, message.data)
                except (ValueError, TypeError, LookupError, DataError) as error:
                    logger.warning("dropped commands that another node passed on: %s", error)

    async def _admit(self, leader: Leader, data: bytes) -> None:
        version, term_start, node, number, rows = unpack(data)
        if version != FORMAT:
            raise ValueError(f"their format has version {version}")
        if term_start > self._term.start:  # they have heard of our term before we have
            with trio.move_on_after(WAIT_SECONDS):
                await self._term_ended.wait()
        if Term(term_start, self._node) != self._term:
            return
        commands = [from_row(kind, row) for kind, row in rows]
        before, waiter = leader.last_queued(), _Elsewhere()
        try:
            for command in commands:
                leader.submit(command, waiter)
        except RpcError:
            pass  # their node passes the rest to the next leader, or gives up on them
        if admitted := leader.last_queued() - before:
            self._log.receipts.append(Receipt(node, number, before + 1, admitted))

    def _enqueue(self, passed: _Passed) -> None:
        self.waiting[self._count] = passed
        self._count += 1
        self._has_unsent.set()

    def _take_all(self, term: Term) -> list[_Passed]:
        taken = list(self.waiting.values())
        self.waiting.clear()
        self._numbers.clear()
        self._term = term
        self._term_ended.set()
        self._term_ended = trio.Event()
        return taken

    def _publish(self, number: int, rows: list[Any]) -> None:
        data = pack((FORMAT, self._term.start, self._node, number, rows))
        if len(data) > self._log.record_bytes_max and len(rows) > 1:
            half = len(rows) // 2
            self._publish(number, rows[:half])
            self._publish(number + half, rows[half:])
            return
        subject = self._subject(self._term.node)
        self._broker.start(lambda: self._broker.client.publish(subject, data))

    def _subject(self, node: str) -> str:
        return f"{self._log.stream.name}.forward.{node}"


def _row(command: Command) -> tuple[int, Any]:
    kind = kind_of(command)
    return kind, to_row(kind, command)
