"""A market's deals: the last 100, then each new one, with no gap and no double.

The engine's events give every deal from the moment that the topic is made. The views give those
before, and ids tell the two apart. Members wait until the earlier ones have come, or until there
are so many new ones that the earlier are not needed.
"""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from typing import Any

from tapebook.engine.events import Deal
from tapebook.engine.market import Market
from tapebook.gateway.api.backend.shapes import deal_json
from tapebook.gateway.api.websocket.feeds.history import Historian
from tapebook.gateway.api.websocket.feeds.topics import Member, Topic, push

RECENT = 100
# Clients limit the size of a message too.
PUSH_DEALS_MAX = 1_000


class DealsTopic(Topic):
    """A member's mark is the id of the last deal that it has, or that was made before it joined."""

    def __init__(self, historian: Historian, market: Market) -> None:
        super().__init__()
        self._market = market
        self._state = historian.follower.state
        self._deals: list[dict[str, Any]] = []  # oldest first
        self._is_loaded = market.last == 0
        self._greeting: bytes | None = None
        if not self._is_loaded:
            historian.start_soon(self._load, historian, self._state.last_deal_id)

    def add(self, deal: Deal) -> None:
        self._greeting = None
        self._deals.append(
            deal_json(self._market, deal.id, self._state.time, deal.side, deal.price, deal.amount)
        )

    def join(self, member: Member) -> None:
        self.members[member] = self._state.last_deal_id
        if self._is_loaded:
            self._greeting = self._greeting or self._push(self._deals[-RECENT:])
            member.send(self._greeting)

    def publish(self) -> None:
        if self._is_loaded:
            self._send(lambda seen: self._pushes_from(self._count_through(seen)))
        elif len(self._deals) >= RECENT:
            self._greet_all()

    async def _load(self, historian: Historian, through: int) -> None:
        async def fetch() -> Any:
            # More than is needed, since the newest may be ones that the events have given.
            rows = await historian.follower.call("market.deals", self._market.name, 2 * RECENT, 0)
            await historian.follower.sync()
            return rows

        rows = await historian.insist(fetch, lambda: self.members and not self._is_loaded)
        if rows is not None and not self._is_loaded:
            self._deals[:0] = [row for row in reversed(rows) if row["id"] <= through]
            self._greet_all()

    def _greet_all(self) -> None:
        def greeting(joined_at: int) -> Sequence[bytes]:
            end = max(self._count_through(joined_at), RECENT)
            return [self._push(self._deals[end - RECENT : end]), *self._pushes_from(end)]

        self._is_loaded = True
        self._send(greeting)

    def _send(self, render: Callable[[int], Sequence[bytes]]) -> None:
        frames = {seen: render(seen) for seen in set(self.members.values())}
        for member, seen in self.members.items():
            for each in frames[seen]:
                member.send(each)
        self.members = dict.fromkeys(self.members, self._state.last_deal_id)
        del self._deals[:-RECENT]

    def _count_through(self, deal_id: int) -> int:
        return bisect_right(self._deals, deal_id, key=lambda deal: deal["id"])

    def _pushes_from(self, start: int) -> list[bytes]:
        starts = range(start, len(self._deals), PUSH_DEALS_MAX)
        return [self._push(self._deals[each : each + PUSH_DEALS_MAX]) for each in starts]

    def _push(self, deals: list[dict[str, Any]]) -> bytes:
        return push("deals.update", [self._market.name, deals[::-1]])
