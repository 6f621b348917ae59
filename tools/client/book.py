"""A local order book that proves, at each push, that it is the server's."""

import zlib
from decimal import Decimal

from tapebook.tools.client.errors import BookMismatch
from tapebook.tools.client.feed import Update
from tapebook.tools.client.records import Level


class OrderBook:
    """`asks` and `bids` are `(price, amount)`, best first."""

    def __init__(self, market: str) -> None:
        self.market = market
        self.asks: list[Level] = []
        self.bids: list[Level] = []

    def apply(self, update: Update) -> bool:
        """Return whether the update was this market's depth. A wrong book is emptied and raises."""
        if update.method != "depth.update" or update.params[2] != self.market:
            return False
        is_whole, depth, _ = update.params
        self.asks = sorted(_merged([] if is_whole else self.asks, depth.asks))
        self.bids = sorted(_merged([] if is_whole else self.bids, depth.bids), reverse=True)
        text = ":".join(f"{price:f}:{amount:f}" for price, amount in self.bids + self.asks)
        if zlib.crc32(text.encode()) != depth.checksum:
            self.asks, self.bids = [], []
            raise BookMismatch(f"the book of {self.market} does not match the server's checksum")
        return True


def _merged(levels: list[Level], changes: tuple[Level, ...]) -> list[Level]:
    amounts: dict[Decimal, Decimal] = dict([*levels, *changes])
    return [(price, amount) for price, amount in amounts.items() if amount]
