"""Every change of every balance.

A row is one change outside trading, or all the changes of one deal. The deal's own row already says
how much moved, so this one holds only the balance after each leg. A stream's number names a row
and a place in it, and is the id of that change.
"""
# Compiled by mypyc.

from collections.abc import Iterator
from typing import Final, NamedTuple

from tapebook.engine.events import TRADE_BUSINESS, BalanceTraded, BalanceUpdated, Deal
from tapebook.engine.market import Market
from tapebook.engine.state import State
from tapebook.engine.terms import ASK, BID, ID_MAX
from tapebook.replay.views.deals import Deals, PastFill, fill_number
from tapebook.replay.views.feed import Feed
from tapebook.replay.views.rows import Period, Rows
from tapebook.replay.views.store import Store
from tapebook.replay.views.streams import Page, Streams, page_of

# The legs of a fill. A deal's row has places for the taker's, and then for the maker's.
_PAID: Final = 0
_RECEIVED: Final = 1
_FEE_PAID: Final = 2
_FEE_RECEIVED: Final = 3
_LEGS: Final = 4
_PLACES: Final = 2 * _LEGS


class PastUpdate(NamedTuple):
    """`detail` is a JSON object, and `total` the whole balance afterwards."""

    id: int
    time: int
    asset: str
    change: int
    total: int
    business: str
    business_id: int | str
    detail: str


class PastLeg(NamedTuple):
    id: int
    time: int
    asset: str
    change: int
    total: int
    fill: PastFill
    is_fee: bool


class Balances:
    def __init__(self, store: Store, feed: Feed) -> None:
        self._rows = Rows(store, "changes")
        self._by_business = Streams(store, feed.backlog, "changes by business")
        # So that a page of all businesses merges two streams an asset, however many there are.
        self._not_traded = Streams(store, feed.backlog, "changes outside trading")
        self._last = self._rows.last_number()
        self._legs: list[BalanceTraded] = []
        feed.on(BalanceUpdated, self._add_update)
        feed.on(BalanceTraded, self._add_leg)
        feed.on(Deal, self._add_deal)

    def history(
        self,
        state: State,
        deals: Deals,
        user: int,
        account: int,
        asset: str,
        businesses: list[str],
        period: Period,
        page: Page,
        below_id: int = ID_MAX,
    ) -> list[PastUpdate | PastLeg]:
        """Newest first. No asset, or no businesses, means all."""
        low, high = self._rows.numbers_in(period)
        low, high = low * _PLACES, min(high * _PLACES, below_id)
        assets = [asset] if asset else []
        sources: list[Iterator[int]] = []
        for business in dict.fromkeys(businesses or [TRADE_BUSINESS]):
            streams = self._by_business.under((user, account, business, *assets))
            sources += self._by_business.newest(streams, low, high)
        if not businesses:
            streams = self._not_traded.under((user, account, *assets))
            sources += self._not_traded.newest(streams, low, high)
        return [self._change(state, deals, number) for number in page_of(sources, page)]

    def _change(self, state: State, deals: Deals, number: int) -> PastUpdate | PastLeg:
        row = self._rows.get(number // _PLACES)
        if isinstance(row[1], str):
            return PastUpdate(number, *row)
        time, deal_id, taker_side, totals = row
        place = number % _PLACES
        side = taker_side if place < _LEGS else ASK + BID - taker_side
        fill = deals.fill(fill_number(deal_id, side))
        asset, change = _moved(state.markets[fill.deal.market], fill, place % _LEGS)
        return PastLeg(number, time, asset, change, totals[place], fill, place % _LEGS >= _FEE_PAID)

    def _add_leg(self, event: BalanceTraded, state: State) -> None:
        self._legs.append(event)  # their deal follows them

    def _add_update(self, event: BalanceUpdated, state: State) -> None:
        self._last += 1
        user, account, asset, business = event.user, event.account, event.asset.name, event.business
        detail = event.detail.decode()
        row = (state.time, asset, event.change, event.total, business, event.business_id, detail)
        self._rows.put(self._last, row)
        self._by_business.add(user, (account, business, asset), self._last * _PLACES)
        if business != TRADE_BUSINESS:
            self._not_traded.add(user, (account, asset), self._last * _PLACES)

    def _add_deal(self, deal: Deal, state: State) -> None:
        if not self._legs:
            return
        self._last += 1
        totals = [0] * _PLACES
        for leg in self._legs:
            if leg.is_fee:
                place = _FEE_PAID if leg.change < 0 else _FEE_RECEIVED
            else:
                place = _PAID if leg.change < 0 else _RECEIVED
            if leg.fill is deal.maker:
                place += _LEGS
            totals[place] = leg.total
            rest = (leg.account, TRADE_BUSINESS, leg.asset.name)
            self._by_business.add(leg.user, rest, self._last * _PLACES + place)
        self._legs = []
        self._rows.put(self._last, (state.time, deal.id, deal.side, totals))


def _moved(market: Market, fill: PastFill, leg: int) -> tuple[str, int]:
    deal = fill.deal
    sign = -1 if leg in (_PAID, _FEE_PAID) else 1
    if leg >= _FEE_PAID:
        return fill.own.fee_asset, sign * fill.own.fee
    if (leg == _PAID) == (fill.side == ASK):
        return market.stock.name, sign * deal.amount * market.stock_per_lot
    return market.money.name, sign * deal.amount * deal.price * market.money_per_deal
