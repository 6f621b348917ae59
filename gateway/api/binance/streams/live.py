"""A market's streams that the front's own engine feeds: its deals and its book."""

from typing import Any, NamedTuple

from tapebook.engine.events import Deal
from tapebook.engine.terms import ASK, BID
from tapebook.gateway.api.backend.shapes import Json, milliseconds
from tapebook.gateway.api.binance.shapes import aggregate_json, best_json, depth_json, levels_json
from tapebook.gateway.api.websocket.feeds.topics import Following, LiveTopic, Member, Topic
from tapebook.gateway.api.wire import encode
from tapebook.gateway.net.frames import frame


class Stream(NamedTuple):
    """A topic's key. `detail` is its name after the first @."""

    market: str
    name: str
    detail: str
    is_combined: bool

    def push(self, data: object) -> bytes:
        return frame(encode({"stream": self.name, "data": data} if self.is_combined else data))


def heading(kind: str, follower: Following, market: str) -> Json:
    return {"e": kind, "E": milliseconds(follower.source().now), "s": market}


class ChangesTopic(Topic):
    """It has no value to greet with: a member gets what happens from now on."""

    def __init__(self, follower: Following, stream: Stream) -> None:
        super().__init__()
        self._follower = follower
        self._stream = stream
        self._market = follower.state.markets[stream.market]

    def join(self, member: Member) -> None:
        self.members[member] = None

    def _tell_all(self, pushes: list[Json]) -> None:
        frames = b"".join(map(self._stream.push, pushes))
        for member in self.members:
            member.send(frames)


class TradesTopic(ChangesTopic):
    def __init__(self, follower: Following, stream: Stream) -> None:
        super().__init__(follower, stream)
        self._rows: list[Json] = []

    def add(self, deal: Deal) -> None:
        time = self._follower.state.time
        row = aggregate_json(self._market, deal.id, time, deal.side, deal.price, deal.amount)
        if self._stream.detail == "trade":
            row["t"] = row.pop("a")
            del row["f"], row["l"]
        self._rows.append(row)

    def publish(self) -> None:
        if self._rows:
            start = heading(self._stream.detail, self._follower, self._market.name)
            self._tell_all([start | row for row in self._rows])
            self._rows = []


class DiffsTopic(ChangesTopic):
    """An update has each level that was touched, even if it is as it was. So it also fits a
    snapshot from the middle of its span."""

    def __init__(self, follower: Following, stream: Stream) -> None:
        super().__init__(follower, stream)
        self.prices: dict[int, set[int]] = {ASK: set(), BID: set()}
        self._through = follower.state.sequence

    def publish(self) -> None:
        if any(self.prices.values()):
            first, self._through = self._through + 1, self._follower.state.sequence
            span = {"U": first, "u": self._through, "b": self._take(BID), "a": self._take(ASK)}
            self._tell_all([heading("depthUpdate", self._follower, self._market.name) | span])

    def _take(self, side: int) -> list[list[str]]:
        book, prices = self._market.book(side), sorted(self.prices[side], reverse=side == BID)
        self.prices[side].clear()
        return levels_json(self._market, [(each, book.shown_at(each)) for each in prices])


class TopTopic(LiveTopic):
    """The best few levels, or with `bookTicker` the best one."""

    def __init__(self, follower: Following, stream: Stream) -> None:
        super().__init__()
        self._state = follower.state
        self._stream = stream
        self._market = follower.state.markets[stream.market]

    def read(self) -> Json:
        if self._stream.detail == "bookTicker":
            return dict(zip("bBaA", best_json(self._market).values(), strict=True))
        return depth_json(
            self._market, int(self._stream.detail.partition("@")[0].removeprefix("depth")), 0
        )

    def render(self, seen: Any, value: Json) -> bytes:
        if self._stream.detail == "bookTicker":
            return self._stream.push({"u": self._state.sequence, "s": self._market.name, **value})
        return self._stream.push(value | {"lastUpdateId": self._state.sequence})
