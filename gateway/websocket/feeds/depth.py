"""A window on a book. A push is the difference between two whole windows, so it cannot drift."""

import zlib
from typing import NamedTuple

from tapebook.engine.market import Market
from tapebook.engine.money import format_decimal
from tapebook.engine.queries import depth
from tapebook.gateway.backend.shapes import Json, last_price
from tapebook.gateway.followers.follower import Follower
from tapebook.gateway.websocket.feeds.topics import LiveTopic, push

Rows = list[tuple[int, int]]


class Window(NamedTuple):
    market: str
    limit: int
    interval: int  # in ticks


class Sides(NamedTuple):
    asks: Rows
    bids: Rows


class DepthTopic(LiveTopic):
    def __init__(self, follower: Follower, window: Window) -> None:
        super().__init__()
        self._follower = follower
        self._market: Market = follower.state.markets[window.market]
        self._window = window

    def read(self) -> Sides:
        _, limit, interval = self._window
        market = self._market
        return Sides(depth(market.asks, limit, interval), depth(market.bids, limit, interval))

    def render(self, seen: Sides | None, value: Sides) -> bytes:
        asks, bids = self._shown(value.asks), self._shown(value.bids)
        json: Json = {"asks": asks, "bids": bids}
        if seen is not None:
            changes = {
                "asks": sorted(_changes(seen.asks, value.asks)),
                "bids": sorted(_changes(seen.bids, value.bids), reverse=True),
            }
            json = {side: self._shown(rows) for side, rows in changes.items() if rows}
        json["last"] = last_price(self._market)
        json["time"] = self._follower.source().now // 1000
        json["checksum"] = zlib.crc32(":".join(map(":".join, bids + asks)).encode())
        return push("depth.update", [seen is None, json, self._market.name])

    def _shown(self, rows: Rows) -> list[tuple[str, str]]:
        money_prec, stock_prec = self._market.money_prec, self._market.stock_prec
        return [
            (format_decimal(price, money_prec), format_decimal(amount, stock_prec))
            for price, amount in rows
        ]


def _changes(before: Rows, after: Rows) -> Rows:
    old, new = dict(before), dict(after)
    gone = [(price, 0) for price in old if price not in new]
    return gone + [(price, amount) for price, amount in after if old.get(price) != amount]
