"""What each user bought and sold in each market, in buckets of time. Times are in seconds."""
# Compiled by mypyc.

from typing import Any, Final

from tapebook.engine.events import Deal
from tapebook.engine.state import State
from tapebook.engine.terms import BID, MICROSECONDS
from tapebook.replay.views.blocks import Block, Blocks
from tapebook.replay.views.buckets import DAY, FOREVER, HOUR, MINUTE, spans
from tapebook.replay.views.feed import Feed
from tapebook.replay.views.keys import AFTER, NUMBER_BYTES, key_of, number_at, number_key
from tapebook.replay.views.store import Store, decode_row, encode_row

_WIDTHS: Final = [DAY, HOUR, 10 * MINUTE, MINUTE]
_BLOCK_USERS: Final = 96


class Turnover:
    """Stock in lots, and money in lots x ticks."""

    def __init__(self) -> None:
        self.bought = 0
        self.sold = 0
        self.spent = 0
        self.earned = 0

    def row(self) -> list[int]:
        return [self.bought, self.sold, self.spent, self.earned]

    def add(self, values: list[int], start: int = 0) -> None:
        self.bought += values[start]
        self.sold += values[start + 1]
        self.spent += values[start + 2]
        self.earned += values[start + 3]


Buckets = dict[tuple[str, int], dict[int, Turnover]]  # by market and start, and then by user


def _of(turnovers: dict[int, Turnover], user: Any) -> Turnover:
    turnover = turnovers.get(user)
    if turnover is None:
        turnover = turnovers[user] = Turnover()
    return turnover


def merge_into(sums: dict[Any, Turnover], turnovers: dict[Any, Turnover]) -> None:
    """By user. It uses up `turnovers`."""
    for user, turnover in turnovers.items():
        total = sums.setdefault(user, turnover)
        if total is not turnover:
            total.bought += turnover.bought
            total.sold += turnover.sold
            total.spent += turnover.spent
            total.earned += turnover.earned


def _widened(buckets: Buckets, width: int) -> Buckets:
    """It uses up the narrow ones."""
    wide: Buckets = {}
    for (market, start), turnovers in buckets.items():
        sums = wide.setdefault((market, start - start % width), turnovers)
        if sums is not turnovers:
            merge_into(sums, turnovers)
    return wide


def _join(old: bytes, new: bytes) -> bytes:
    turnover = Turnover()
    turnover.add(decode_row(old))
    turnover.add(decode_row(new))
    return encode_row(turnover.row())


class Ranks:
    """A bucket's prefix is market, width and start, and its rows are numbered by user."""

    def __init__(self, store: Store, feed: Feed) -> None:
        self._blocks = Blocks(store, "turnovers", _BLOCK_USERS, _join)
        self._waiting: Buckets = {}
        store.gatherers.append(self._flush)
        feed.on(Deal, self._add)

    def turnovers(
        self, market: str, start: int, end: int, users: list[int] | None = None
    ) -> dict[int, Turnover]:
        """By user, from the minute of `start` through that of `end`."""
        self._flush()
        turnovers: dict[int, Turnover] = {}
        end = min(end - end % MINUTE + MINUTE, FOREVER)
        for width, first, last in spans(start - start % MINUTE, end, _WIDTHS):
            run = key_of((market, width))
            low, high = run + number_key(first), run + number_key(last)
            if users is not None:
                self._pick(low, high, sorted(set(users)), turnovers)
                continue
            for numbers, values in self._blocks.flattened(low, high):
                for place in range(len(numbers)):
                    _of(turnovers, numbers[place]).add(values, 4 * place)
        return turnovers

    def _pick(self, low: bytes, high: bytes, users: list[int], sums: dict[int, Turnover]) -> None:
        """It leaps over the blocks of other users."""
        while (found := self._blocks.table.first(low, high)) is not None:
            bucket, bound = found[0][:-NUMBER_BYTES], -1
            block: Block | None = None
            for user in users:
                if user > bound and (block := self._blocks.block_for(bucket, user)) is not None:
                    bound = number_at(block.key, len(bucket))
                if block is not None and (row := block.find(user)) is not None:
                    _of(sums, user).add(decode_row(row))
            low = bucket + AFTER

    def _add(self, deal: Deal, state: State) -> None:
        taker, maker = deal.taker, deal.maker
        if taker is None or maker is None:
            return
        place = (deal.market.name, state.time // (MINUTE * MICROSECONDS) * MINUTE)
        turnovers = self._waiting.get(place)
        if turnovers is None:
            turnovers = self._waiting[place] = {}
        money = deal.amount * deal.price
        buyer = _of(turnovers, (taker if deal.side == BID else maker).trader.user)
        buyer.bought += deal.amount
        buyer.spent += money
        seller = _of(turnovers, (maker if deal.side == BID else taker).trader.user)
        seller.sold += deal.amount
        seller.earned += money

    def _flush(self) -> None:
        buckets, self._waiting = self._waiting, {}
        for width in reversed(_WIDTHS):
            buckets = _widened(buckets, width)
            for (market, start), turnovers in buckets.items():
                rows = {user: encode_row(turnover.row()) for user, turnover in turnovers.items()}
                self._blocks.write(key_of((market, width, start)), rows)
