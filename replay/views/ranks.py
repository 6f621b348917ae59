"""What each user bought and sold in each market, by minute, hour and day. Times are in seconds."""
# Compiled by mypyc.

from bisect import bisect_right
from collections.abc import Iterator
from typing import Final

from tapebook.engine.events import Deal
from tapebook.engine.state import State
from tapebook.engine.terms import BID, MICROSECONDS
from tapebook.replay.views.buckets import DAY, FOREVER, HOUR, MINUTE, spans
from tapebook.replay.views.feed import Feed
from tapebook.replay.views.keys import NUMBER_BYTES, key_of, number_at, number_key
from tapebook.replay.views.store import Store, decode_row, encode_row

_WIDTHS: Final = [DAY, HOUR, MINUTE]


class Turnover:
    """Stock in lots, and money in lots x ticks."""

    def __init__(self) -> None:
        self.bought = 0
        self.sold = 0
        self.spent = 0
        self.earned = 0

    def row(self) -> list[int]:
        return [self.bought, self.sold, self.spent, self.earned]

    def add(self, row: list[int]) -> None:
        self.bought += row[0]
        self.sold += row[1]
        self.spent += row[2]
        self.earned += row[3]


def _of(turnovers: dict[int, Turnover], user: int) -> Turnover:
    turnover = turnovers.get(user)
    if turnover is None:
        turnover = turnovers[user] = Turnover()
    return turnover


class Ranks:
    """A row's key is market, width, start and user."""

    def __init__(self, store: Store, feed: Feed) -> None:
        self._table = store.table("turnovers")
        self._waiting: dict[tuple[str, int], dict[int, Turnover]] = {}
        store.gatherers.append(self._flush)
        feed.on(Deal, self._add)

    def turnovers(
        self, market: str, start: int, end: int, users: list[int] | None = None
    ) -> dict[int, Turnover]:
        """By user, from the minute of `start` through that of `end`."""
        self._flush()
        turnovers: dict[int, Turnover] = {}
        wanted = None if users is None else sorted(set(users))
        end = min(end - end % MINUTE + MINUTE, FOREVER)
        for width, first, last in spans(start - start % MINUTE, end, _WIDTHS):
            run = key_of((market, width))
            low, high = run + number_key(first), run + number_key(last)
            rows = self._table.scan(low, high) if wanted is None else self._pick(low, high, wanted)
            for key, value in rows:
                _of(turnovers, number_at(key, len(key) - NUMBER_BYTES)).add(decode_row(value))
        return turnovers

    def _pick(self, low: bytes, high: bytes, users: list[int]) -> Iterator[tuple[bytes, bytes]]:
        """Like a scan, but it leaps over other users' rows."""
        while users and (found := self._table.first(low, high)) is not None:
            bucket = found[0][:-NUMBER_BYTES]
            user = number_at(found[0], len(bucket))
            index = bisect_right(users, user)
            if index and users[index - 1] == user:
                yield found
            low = bucket + (number_key(users[index]) if index < len(users) else b"\xff")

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
        waiting, self._waiting = self._waiting, {}
        for width in _WIDTHS:
            joined: dict[bytes, dict[int, Turnover]] = {}
            for (market, minute), turnovers in waiting.items():
                sums = joined.setdefault(key_of((market, width, minute - minute % width)), {})
                for user, turnover in turnovers.items():
                    _of(sums, user).add(turnover.row())
            for bucket, sums in joined.items():
                for user, turnover in sums.items():
                    key = bucket + number_key(user)
                    stored = self._table.get(key)
                    if stored is not None:
                        turnover.add(decode_row(stored))
                    self._table.put(key, encode_row(turnover.row()))
