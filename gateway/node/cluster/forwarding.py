"""A standby's way to the leader. Each receipt is put into the stream, beside its batch, and so the
standby learns the outcome even if the leader has died by then.

Commands are addressed to one term. When the next begins, those not applied never will be, and they
are passed on again.
"""

import logging
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

import trio

from tapebook.engine.commands import Command
from tapebook.engine.outcomes import Outcome
from tapebook.gateway.api.errors import RpcError
from tapebook.gateway.api.session import Waiter
from tapebook.gateway.node.leader import Leader
from tapebook.gateway.node.pending import Passed, Pending, commands_in
from tapebook.journal.cluster.broker import Broker
from tapebook.journal.cluster.entries import FORMAT, Receipt, Term
from tapebook.journal.cluster.replicated import ReplicatedLog
from tapebook.journal.errors import DataError
from tapebook.journal.packing import pack, unpack

# Under the time for which a follower waits, so that its users too get this node's reason.
WAIT_SECONDS = 4
MESSAGES_HELD_MAX = 4_096
# A node that is not ready gets no more writes to try, so it forgets its failures after this long.
RETRY_SECONDS = 10

logger = logging.getLogger(__name__)


class _Elsewhere:
    """The waiter of a command that another node answers."""

    def __init__(self, leader: Leader) -> None:
        self._leader = leader

    def settle(self, outcome: Outcome) -> None:
        pass

    def fail(self, error: RpcError) -> None:
        # Its receipt names a sequence, which no other command of this term may now get.
        self._leader.stop()


class Forwarder:
    def __init__(self, broker: Broker, log: ReplicatedLog, node: str) -> None:
        self.pending = Pending(WAIT_SECONDS, lambda: self._has_unsent.set())
        self._broker = broker
        self._log = log
        self._node = node
        self._term = log.term
        self._has_unsent = trio.Event()
        self._term_ended = trio.Event()
        # When writes last went unconfirmed, with none confirmed since.
        self._failures: deque[float] = deque(maxlen=2)

    def expire(self) -> None:
        waiting = len(self.pending)
        self.pending.expire()
        if len(self.pending) < waiting:
            self._failures.append(trio.current_time())

    def is_failing(self) -> bool:
        """One loss can be that of a message, but two in a row are that of the way."""
        return len(self._failures) == 2 and trio.current_time() < self._failures[0] + RETRY_SECONDS

    def expect(self, term: Term, receipts: Iterable[Receipt]) -> None:
        """Take note of an entry, before its commands are applied."""
        if term != self._term:
            for passed in self._begin(term):
                self.pending.add(passed)
        for node, number, sequence, commands in receipts:
            if node == self._node:
                self._failures.clear()
                for n in range(commands):
                    self.pending.expect(number + n, sequence + n)

    def hand_over(self, term: Term, submit: Callable[[Command, Waiter], None]) -> None:
        """This node's own term has begun."""
        for passed in self._begin(term):
            try:
                submit(passed.command, passed.waiter)
            except RpcError as error:
                passed.waiter.fail(error)

    async def send(self) -> None:
        while True:
            await self._has_unsent.wait()
            self._has_unsent = trio.Event()
            for number, rows in self.pending.take_unsent():
                self._publish(number, rows)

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
        commands = commands_in(rows)
        before, waiter = leader.last_queued(), _Elsewhere(leader)
        try:
            for command in commands:
                leader.submit(command, waiter)
        except RpcError:
            pass  # their node passes the rest to the next leader, or gives up on them
        if admitted := leader.last_queued() - before:
            self._log.receipts.append(Receipt(node, number, before + 1, admitted))

    def _begin(self, term: Term) -> list[Passed]:
        self._term = term
        self._failures.clear()
        self._term_ended.set()
        self._term_ended = trio.Event()
        return self.pending.take_all()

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
