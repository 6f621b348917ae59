"""Stops that have fired."""

from typing import NamedTuple

from tapebook.engine.commands import PutOrder
from tapebook.engine.events import FIRED, StopChanged
from tapebook.engine.market import Stop
from tapebook.engine.state import State
from tapebook.engine.terms import ID_MAX
from tapebook.replay.views.feed import Feed
from tapebook.replay.views.rows import Period, Rows
from tapebook.replay.views.store import Store
from tapebook.replay.views.streams import Owner, Page, Streams


class PastStop(NamedTuple):
    """`order_id` is the order that it became, or 0 if that was refused."""

    stop: Stop
    ftime: int
    order_id: int


class Stops:
    def __init__(self, store: Store, feed: Feed) -> None:
        self._rows = Rows(store, "stops")
        self._by_owner = Streams(store, feed.backlog, "stops by owner")
        feed.on(StopChanged, self._add)

    def fired(
        self, state: State, owner: Owner, period: Period, page: Page, below_id: int = ID_MAX
    ) -> list[PastStop]:
        """Highest id first, of those that were placed in the period."""
        low, high = self._rows.numbers_in(period)
        ids = self._by_owner.page(owner, low, min(high, below_id), page)
        return [self._past_stop(state, each) for each in ids]

    def count(self, owner: Owner, period: Period, most: int) -> int:
        return self._by_owner.count(self._by_owner.of(owner), *self._rows.numbers_in(period), most)

    def _past_stop(self, state: State, stop_id: int) -> PastStop:
        ctime, ftime, order_id, price, standing, fields = self._rows.get(stop_id)
        request = PutOrder(*fields)
        stop = Stop(stop_id, state.markets[request.market], request, price, standing, ctime)
        return PastStop(stop, ftime, order_id)

    def _add(self, event: StopChanged, state: State) -> None:
        if event.kind == FIRED:
            stop, request = event.stop, event.stop.request
            row = (stop.ctime, state.time, event.order_id, stop.price, stop.state, request)
            self._rows.put(stop.id, row)
            rest = (request.account, request.market, request.side)
            self._by_owner.add(request.user, rest, stop.id)
