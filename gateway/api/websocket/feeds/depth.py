"""A window on a book. A push is the difference between two whole windows, so it cannot drift."""

import zlib
from typing import NamedTuple

from tapebook.engine.market import Market
from tapebook.engine.queries import depth
from tapebook.engine.state import State
from tapebook.gateway.api.backend.shapes import Json, last_price, levels_json, milliseconds
from tapebook.gateway.api.websocket.feeds.topics import Following, LiveTopic, push

# Few windows exist, so that subscribers share them and no one can make the server keep many.
WINDOW_LIMITS = (1, 5, 10, 20, 30, 50, 100)
WINDOW_INTERVAL_MAX = 1_000

Rows = list[tuple[int, int]]


class Window(NamedTuple):
    market: str
    limit: int
    interval: int  # in ticks


class Sides(NamedTuple):
    asks: Rows
    bids: Rows


class Books:
    """A coarse interval can mean a walk through the whole book, so all limits share one."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._merged: dict[tuple[str, int], tuple[int, Sides]] = {}

    def sides(self, window: Window) -> Sides:
        name, limit, interval = window
        sequence, widest = self._merged.get((name, interval), (0, None))
        if widest is None or sequence != self._state.sequence:
            market, most = self._state.markets[name], max(WINDOW_LIMITS)
            widest = Sides(depth(market.asks, most, interval), depth(market.bids, most, interval))
            self._merged[name, interval] = (self._state.sequence, widest)
        return Sides(widest.asks[:limit], widest.bids[:limit])


class DepthTopic(LiveTopic):
    def __init__(self, follower: Following, books: Books, window: Window) -> None:
        super().__init__()
        self._follower = follower
        self._books = books
        self._market: Market = follower.state.markets[window.market]
        self._window = window

    def read(self) -> Sides:
        return self._books.sides(self._window)

    def render(self, seen: Sides | None, value: Sides) -> bytes:
        asks, bids = levels_json(self._market, value.asks), levels_json(self._market, value.bids)
        json: Json = {"asks": asks, "bids": bids}
        if seen is not None:
            changes = {
                "asks": sorted(_changes(seen.asks, value.asks)),
                "bids": sorted(_changes(seen.bids, value.bids), reverse=True),
            }
            json = {side: levels_json(self._market, rows) for side, rows in changes.items() if rows}
        json["last"] = last_price(self._market)
        json["time"] = milliseconds(self._follower.source().now)
        json["checksum"] = zlib.crc32(":".join(map(":".join, bids + asks)).encode())
        return push("depth.update", [seen is None, json, self._market.name])


def _changes(before: Rows, after: Rows) -> Rows:
    old, new = dict(before), dict(after)
    gone = [(price, 0) for price in old if price not in new]
    return gone + [(price, amount) for price, amount in after if old.get(price) != amount]
