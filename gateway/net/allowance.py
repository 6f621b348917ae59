"""Each client's share of this process. One that asks for more is not refused: it waits."""

import time
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
from weakref import WeakValueDictionary

import trio

from tapebook.gateway.config.websocket import WebSocketSettings
from tapebook.gateway.net.limits import BURST_SECONDS, RateLimiter

# For one address. The bytes grow with its rate of requests.
BYTES_PER_REQUEST = 256
WORK_SHARE = 0.25
TURN_WAIT_SECONDS_MAX = 5


class Budgets:
    """What each address has spent, on all of its connections, past and present."""

    def __init__(self, settings: WebSocketSettings) -> None:
        rate = settings.requests_per_address_per_second
        self.requests = RateLimiter(rate, BURST_SECONDS * rate)
        byte_rate = max(rate * BYTES_PER_REQUEST, settings.message_bytes_max)
        self.bytes = RateLimiter(byte_rate, BURST_SECONDS * byte_rate)
        self.work = RateLimiter(WORK_SHARE, BURST_SECONDS)


class Allowance:
    """One WebSocket's."""

    def __init__(self, address: str, budgets: Budgets, settings: WebSocketSettings) -> None:
        self.address = address
        self._budgets = budgets
        rate = settings.requests_per_second
        self._own = RateLimiter(rate, BURST_SECONDS * rate)

    async def request(self, calls: int = 1) -> None:
        now = trio.current_time()
        # Its own rate first, so that one fast connection runs up no debt for its neighbours.
        if wait := self._own.owe(None, now, calls):
            await trio.sleep(wait)
            now = trio.current_time()
        budgets, address = self._budgets, self.address
        wait = max(budgets.requests.owe(address, now, calls), budgets.work.owe(address, now, 0))
        await trio.sleep(wait)

    async def read(self, size: int) -> None:
        await trio.sleep(self._budgets.bytes.owe(self.address, trio.current_time(), size))

    def worked(self, seconds: float) -> None:
        self._budgets.work.owe(self.address, trio.current_time(), seconds)

    @contextmanager
    def working(self) -> Iterator[None]:
        """Around work that holds the whole process, and whose size the client chooses."""
        started = time.thread_time()
        try:
            yield
        finally:
            self.worked(time.thread_time() - started)


class Turns:
    """Shares a slow service among addresses: one call of each at a time, in order of arrival."""

    def __init__(
        self, too_late: Callable[[], Exception], lanes: int, share: float | None = None
    ) -> None:
        """With `share`, an address rests once it has used more than that part of the time."""
        self._too_late = too_late
        self._lanes = trio.Semaphore(lanes)
        self._locks: WeakValueDictionary[str, trio.Lock] = WeakValueDictionary()
        self._time = None if share is None else RateLimiter(share, BURST_SECONDS)

    @asynccontextmanager
    async def of(self, address: str) -> AsyncIterator[None]:
        """Raises what `too_late` gives if the turn does not come."""
        lock = self._locks.setdefault(address, trio.Lock())
        with trio.move_on_after(TURN_WAIT_SECONDS_MAX) as waiting:
            async with lock:
                await trio.sleep(self._owe(address, 0))
                async with self._lanes:
                    waiting.deadline = float("inf")
                    started = trio.current_time()
                    try:
                        yield
                    finally:
                        # Capped, because a service that hangs is not the caller's doing.
                        self._owe(address, min(trio.current_time() - started, 1))
                    return
        raise self._too_late()

    def _owe(self, address: str, seconds: float) -> float:
        return 0 if self._time is None else self._time.owe(address, trio.current_time(), seconds)
