"""Positions that have been settled or cancelled."""

from tapebook.engine.contracts.records import HOLDING, PENDING, Position
from tapebook.engine.events import PositionChanged
from tapebook.engine.state import State
from tapebook.engine.terms import ASK, BID
from tapebook.replay.views.feed import Feed
from tapebook.replay.views.rows import Period, Rows
from tapebook.replay.views.store import Store
from tapebook.replay.views.streams import Owner, Page, Streams

# The side that each direction is filed under.
SIDES = (BID, ASK)


class Positions:
    def __init__(self, store: Store, feed: Feed) -> None:
        self._rows = Rows(store, "positions")
        self._by_owner = Streams(store, feed.backlog, "positions by owner")
        feed.on(PositionChanged, self._add)

    def find(self, state: State, code: int) -> Position | None:
        row = self._rows.find(code)
        if row is None:
            return None
        _, contract, terms, values = row
        position = Position(code, state.contracts[contract], *terms)
        position.restore(values)
        return position

    def codes(self, owner: Owner, period: Period, limit: int, below_code: int) -> list[int]:
        """Highest first, of those that were placed in the period. The market is a contract."""
        low, high = self._rows.numbers_in(period)
        return self._by_owner.page(owner, low, min(high, below_code), Page(0, limit))

    def _add(self, event: PositionChanged, state: State) -> None:
        position = event.position
        if position.status in (PENDING, HOLDING):
            return
        user, name, direction = position.user, position.contract.name, position.direction
        terms = (user, direction, position.leverage, position.amount)
        self._rows.put(position.code, (position.ctime, name, terms, position.stored()))
        self._by_owner.add(user, (0, name, SIDES[direction]), position.code)
