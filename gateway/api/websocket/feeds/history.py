"""Klines and a market's status: asked of the views whenever a trade or the clock moves one."""

import logging
import math
from abc import abstractmethod
from collections.abc import Awaitable, Callable, Sequence
from typing import Any

import trio

from tapebook.engine.terms import MICROSECONDS
from tapebook.gateway.api.backend.shapes import Json
from tapebook.gateway.api.errors import TIMEOUT, UNAVAILABLE, RpcError
from tapebook.gateway.api.websocket.feeds.topics import Following, Member, Topic, push
from tapebook.gateway.config.websocket import WebSocketSettings
from tapebook.replay.views.buckets import DAY, QUARTER_HOUR

RETRY_SECONDS = 0.5
REST_SECONDS = 0.04
# How often old trades are let out of a 24-hour window while no new one comes.
SLIDE_SECONDS = 10
KLINE_ROWS_MAX = 1_000
LANES = 4

Ask = Callable[..., Awaitable[Any]]

logger = logging.getLogger(__name__)


class Historian:
    """The topics' way to the views. It is apart from the clients' queries, which can't fill it."""

    def __init__(self, follower: Following, nursery: trio.Nursery) -> None:
        self.follower = follower
        self.start_soon = nursery.start_soon
        self._lanes = trio.Semaphore(LANES)

    def now(self) -> float:
        return self.follower.source().now / MICROSECONDS

    async def insist(
        self, fetch: Callable[[], Awaitable[Any]], is_wanted: Callable[[], Any]
    ) -> Any:
        """Fetch until it works, as when the views are being rebuilt. None if no longer wanted."""
        is_logged = False
        while True:
            try:
                async with self._lanes:
                    return await fetch() if is_wanted() else None
            except RpcError as error:
                if error.code not in (UNAVAILABLE, TIMEOUT) and not is_logged:
                    is_logged = True
                    logger.error("a subscription cannot read the history: %s", error)
            await trio.sleep(RETRY_SECONDS)


class HistoryTopic(Topic):
    def __init__(
        self,
        historian: Historian,
        step_seconds: int,
        rest_seconds: float = REST_SECONDS,
        lag_seconds: float = 0,
    ) -> None:
        """Without a trade, the value can change only `lag_seconds` after a multiple of
        `step_seconds`. Two fetches are at least `rest_seconds` apart."""
        super().__init__()
        self._historian = historian
        self._step_seconds = step_seconds
        self._rest_seconds = rest_seconds
        self._lag_seconds = lag_seconds
        self._value: Any = None
        self._is_fresh = False
        self._is_touched = False  # since the last fetch began
        self._woken = trio.Event()
        historian.start_soon(self._refresh)

    @abstractmethod
    async def fetch(self, ask: Ask) -> Any: ...

    @abstractmethod
    def render(self, seen: Any) -> Sequence[bytes]: ...

    def join(self, member: Member) -> None:
        self.members[member] = self._value if self._is_fresh else None
        if self._is_fresh:
            for each in self.render(None):
                member.send(each)

    def touch(self) -> None:
        self._is_fresh, self._is_touched = False, True

    def publish(self) -> None:
        self._woken.set()

    def close(self) -> None:
        self._woken.set()

    async def _refresh(self) -> None:
        historian, step, lag = self._historian, self._step_seconds, self._lag_seconds
        while self.members:
            self._woken, self._is_touched = trio.Event(), False
            next_step = ((historian.now() - lag) // step + 1) * step + lag
            value = await historian.insist(
                lambda: self.fetch(historian.follower.call), lambda: self.members
            )
            if value != self._value:
                self._value = value
            self._is_fresh = not self._is_touched
            self.advance(self._value, self.render)
            await trio.sleep(self._rest_seconds)
            with trio.move_on_after(max(next_step - historian.now(), 0)):
                await self._woken.wait()


class StatusTopic(HistoryTopic):
    def __init__(
        self, historian: Historian, settings: WebSocketSettings, name: str, is_today: bool
    ) -> None:
        """Of the calendar day, or else of the last 24 hours."""
        slides = not is_today or settings.today_volume == "24h"
        super().__init__(historian, SLIDE_SECONDS if slides else QUARTER_HOUR)
        self._settings = settings
        self._name = name
        self._is_today = is_today

    async def fetch(self, ask: Ask) -> Any:
        if self._is_today:
            return await today_json(ask, self._name, self._settings)
        return await ask("market.status", self._name, DAY)

    def render(self, seen: Any) -> Sequence[bytes]:
        if not self._is_today and self._settings.state_update == "object":
            return [push("state.update", [{self._name: self._value}])]
        return [
            push("today.update" if self._is_today else "state.update", [self._name, self._value])
        ]


async def today_json(ask: Ask, market: str, settings: WebSocketSettings) -> Json:
    today: Json = await ask("market.status_today", market, dialect="classic")
    if settings.today_volume == "24h":
        status = await ask("market.status", market, DAY)
        today |= {"volume": status["volume"], "deal": status["deal"]}
    return today


class KlineTopic(HistoryTopic):
    """Its value is the rows from the last one pushed, so that a row's last trades are not lost."""

    def __init__(self, historian: Historian, name: str, interval: int) -> None:
        super().__init__(historian, math.gcd(interval, QUARTER_HOUR))
        self._name = name
        self._interval = interval
        self._start = int(historian.now())

    async def fetch(self, ask: Ask) -> Any:
        now = int(self._historian.now())
        start = max(self._start, now - KLINE_ROWS_MAX * self._interval)
        rows = await ask("market.kline", self._name, start, 0, self._interval)
        self._start = rows[-1][0] if rows else now
        return rows

    def render(self, seen: Any) -> Sequence[bytes]:
        rows = self._value[-1:] if seen is None else [r for r in self._value if r not in seen]
        return [push("kline.update", rows)] if rows else []
