"""Commands that are passed to the leader, and answered from this process's own engine.

A front does so over its link, and a cluster's standby over NATS. The leader sends no reply, only a
receipt with each command's sequence. So the outcome is learnt exactly when the command is applied.
"""
# Compiled by mypyc.

from collections.abc import Callable, Iterator
from typing import Any

import trio

from tapebook.engine.commands import Command
from tapebook.engine.outcomes import Outcome
from tapebook.gateway.api.errors import RpcError, timeout, unavailable
from tapebook.gateway.api.session import Ticket, Waiter
from tapebook.gateway.node.leader import BATCH_COMMANDS_MAX, QUEUED_MAX
from tapebook.journal.codec import from_row, kind_of, to_row

Rows = list[tuple[int, Any]]


class Passed:
    def __init__(self, command: Command, waiter: Waiter, deadline: float) -> None:
        self.command = command
        self.waiter = waiter
        self.deadline = deadline


class Pending:
    def __init__(self, wait_seconds: float, on_unsent: Callable[[], None]) -> None:
        self.wait_seconds = wait_seconds
        self.unreceipted: dict[int, Passed] = {}  # by number, oldest first
        self.receipted: dict[int, Passed] = {}  # by sequence
        self.watched: set[int] = set()  # the sequences whose waiters need their events
        self._on_unsent = on_unsent
        self._count = 0
        self._sent = 0
        self._deadline = 0.0

    def __len__(self) -> int:
        return len(self.unreceipted) + len(self.receipted)

    def submit(self, command: Command, waiter: Waiter) -> None:
        if len(self) >= QUEUED_MAX:
            raise unavailable(f"{QUEUED_MAX} commands are waiting already")
        if self._count == self._sent:  # those of one turn share it
            self._deadline = trio.current_time() + self.wait_seconds
        self.add(Passed(command, waiter, self._deadline))

    def add(self, passed: Passed) -> None:
        if self._count == self._sent:
            self._on_unsent()
        self.unreceipted[self._count] = passed
        self._count += 1

    def take_unsent(self) -> Iterator[tuple[int, Rows]]:
        """Runs of commands, each with the number of its first."""
        # Numbers leave in order, or after they were sent, so these have no gap.
        unsent = [n for n in range(self._sent, self._count) if n in self.unreceipted]
        self._sent = self._count
        for start in range(0, len(unsent), BATCH_COMMANDS_MAX):
            numbers = unsent[start : start + BATCH_COMMANDS_MAX]
            yield numbers[0], [_row(self.unreceipted[n].command) for n in numbers]

    def expect(self, number: int, sequence: int) -> None:
        if (passed := self.unreceipted.pop(number, None)) is not None:
            self.receipted[sequence] = passed
            if isinstance(passed.waiter, Ticket) and passed.waiter.method.needs_events:
                self.watched.add(sequence)

    def settle(self, sequence: int, outcome: Outcome) -> None:
        if self.watched:
            self.watched.discard(sequence)
        if (passed := self.receipted.pop(sequence, None)) is not None:
            passed.waiter.settle(outcome)

    def fail(self, number: int, error: RpcError) -> None:
        if (passed := self.unreceipted.pop(number, None)) is not None:
            passed.waiter.fail(error)

    def expire(self) -> None:
        now = trio.current_time()
        for waiting in (self.receipted, self.unreceipted):
            for key in [key for key, passed in waiting.items() if passed.deadline < now]:
                waiting.pop(key).waiter.fail(timeout("the leader did not confirm the command"))
        self.watched.intersection_update(self.receipted)

    def take_all(self) -> list[Passed]:
        taken = [*self.receipted.values(), *self.unreceipted.values()]
        self.receipted.clear()
        self.unreceipted.clear()
        return taken


def _row(command: Command) -> tuple[int, Any]:
    kind = kind_of(command)
    return kind, to_row(kind, command)


def commands_in(rows: Any) -> list[Command]:
    return [from_row(kind, row) for kind, row in rows]
