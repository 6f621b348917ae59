"""Shares one process among addresses, so that no one's flood holds up another's orders.

Each address has a queue of short jobs, and the queues take turns. Pushes have a queue of their
own, which gets a small part of each slice: fan-out gives way to calls, and still never starves.

Replies are gathered and sent together. A send between two calls would leave the processor's caches
cold for the second, which costs a fifth of the rate.

A turn of trio's loop costs as much as a whole order. So all that an order waits for is watched
here: its socket, the commit, and the link between the leader and a front. While no task has work
to do, one spell of work goes on for a few slices, and waits for those files itself.
"""
# Compiled by mypyc.

from collections import deque
from collections.abc import Awaitable, Callable
from selectors import EVENT_READ, BaseSelector
from time import perf_counter
from typing import Final

import trio

Job = Callable[[], object]

# Between two slices every other task runs, such as the leader's or the link's.
SLICE_SECONDS: Final = 0.001
PUSH_SECONDS: Final = 0.0002
SPELL_SECONDS: Final = 0.003


class _Watch:
    def __init__(self, job: Job) -> None:
        self._job = job

    def on_ready(self, events: int) -> None:
        self._job()


class Rota:
    def __init__(
        self,
        selector: BaseSelector,
        nursery: trio.Nursery,
        now: Callable[[], float] = perf_counter,
    ) -> None:
        self.selector = selector
        # Set whenever another task can run, which ends a spell.
        self.is_task_due = True
        # How long a spell waits for more. Meanwhile trio does not look at its own files.
        self.linger_seconds = 0.001
        self._now = now
        self.nursery = nursery
        self._queues: dict[str, deque[Job]] = {}
        self._order: deque[str] = deque()
        self._pushes: deque[Job] = deque()
        self._sends: list[Job] = []
        self._is_turn_over = False
        self._rest: trio.CancelScope | None = None

    def add(self, address: str, job: Job) -> None:
        if address not in self._queues:
            self._queues[address] = deque()
            self._order.append(address)
            self._wake()
        self._queues[address].append(job)

    def add_push(self, job: Job) -> None:
        self._pushes.append(job)
        self._wake()

    def add_send(self, job: Job) -> None:
        self._sends.append(job)
        self._wake()

    def watch(self, file: int, job: Job) -> None:
        """Run the job, ahead of all others, whenever the file can be read."""
        self.selector.register(file, EVENT_READ, _Watch(job))

    def unwatch(self, file: int) -> None:
        self.selector.unregister(file)

    def end_turn(self) -> None:
        """The present job has left work to a task, whose time no slice would count."""
        self._is_turn_over = True

    def start_soon(self, work: Callable[[], Awaitable[object]]) -> None:
        self.nursery.start_soon(work)
        self.end_turn()

    async def wait_for_work(self, wait_for_sockets: Callable[[], Awaitable[None]]) -> None:
        if self._has_jobs():
            await trio.lowlevel.checkpoint()
            return
        self._rest = trio.CancelScope()
        with self._rest:
            await wait_for_sockets()
        self._rest = None

    def run_spell(self) -> None:
        # A task that became due before this spell may be next in trio's present turn.
        ends = 0.0 if self.is_task_due else self._now() + SPELL_SECONDS
        self.is_task_due = False
        ready = self.selector.select(0)
        while True:
            for key, events in ready:
                key.data.on_ready(events)
            self.run_slice()
            if self.is_task_due or self._now() > ends:
                return
            ready = self.selector.select(0 if self._has_jobs() else self.linger_seconds)
            if not ready and not self._has_jobs():
                return

    def run_slice(self) -> None:
        self._send_all()
        ends = self._now() + SLICE_SECONDS
        for _ in range(len(self._order)):
            address = self._order.popleft()
            self._run(self._queues[address], ends)
            if self._queues[address]:
                self._order.append(address)
            else:
                del self._queues[address]
            if self._now() > ends:
                break
        self._send_all()
        if self._pushes:
            self._run(self._pushes, self._now() + PUSH_SECONDS)

    def _has_jobs(self) -> bool:
        return bool(self._order or self._pushes or self._sends)

    def _send_all(self) -> None:
        if self._sends:
            sends, self._sends = self._sends, []
            for send in sends:
                send()

    def _run(self, jobs: deque[Job], ends: float) -> None:
        self._is_turn_over = False
        while jobs and not self._is_turn_over:
            jobs.popleft()()
            if self._now() > ends:
                break

    def _wake(self) -> None:
        if self._rest is not None:
            self._rest.cancel()
            self._rest = None
