"""Shares one process among addresses, so that no one's flood holds up another's orders.

Each address has a queue of short jobs, and the queues take turns. Pushes have a queue of their
own, which gets a small part of each slice: fan-out gives way to calls, and still never starves.

Replies are gathered and sent together. A send between two calls would leave the processor's caches
cold for the second, which costs a fifth of the rate.
"""
# Compiled by mypyc.

from collections import deque
from collections.abc import Awaitable, Callable
from time import perf_counter
from typing import Final

import trio

Job = Callable[[], object]

# Between two slices every other task runs, such as the leader's or the link's.
SLICE_SECONDS: Final = 0.001
PUSH_SECONDS: Final = 0.0002


class Rota:
    def __init__(self, nursery: trio.Nursery, now: Callable[[], float] = perf_counter) -> None:
        self._now = now
        self._nursery = nursery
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

    def end_turn(self) -> None:
        """The present job has left work to a task, whose time no slice would count."""
        self._is_turn_over = True

    def start_soon(self, work: Callable[[], Awaitable[object]]) -> None:
        self._nursery.start_soon(work)
        self.end_turn()

    async def wait_for_work(self, wait_for_sockets: Callable[[], Awaitable[None]]) -> None:
        if self._order or self._pushes or self._sends:
            await trio.lowlevel.checkpoint()
            return
        self._rest = trio.CancelScope()
        with self._rest:
            await wait_for_sockets()
        self._rest = None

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
        self._run(self._pushes, self._now() + PUSH_SECONDS)

    def _send_all(self) -> None:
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
