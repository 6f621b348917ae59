"""Every deal, stored once, and found by its market or by either of its users."""
# Compiled by mypyc.

from typing import Any, Final, NamedTuple

from tapebook.engine.events import Deal, Fill
from tapebook.engine.state import State
from tapebook.engine.terms import ASK, BID, ID_MAX, MAKER, TAKER
from tapebook.replay.views.feed import Feed
from tapebook.replay.views.rows import Period, Rows, Window
from tapebook.replay.views.store import Store
from tapebook.replay.views.streams import Owner, Page, Streams, page_of

_BETWEEN_USERS: Final = 0
_SELF_DEALT: Final = 1


class Party(NamedTuple):
    """`fee` is in units of `fee_asset`."""

    user: int
    account: int
    order_id: int
    rate: int
    fee: int
    fee_asset: str


class PastDeal(NamedTuple):
    """In ticks and lots. `side` is the taker's, and a self-deal has no parties."""

    id: int
    time: int
    sequence: int
    market: str
    price: int
    amount: int
    side: int
    ask: Party | None
    bid: Party | None


class PastFill(NamedTuple):
    """A deal as one of its parties sees it."""

    deal: PastDeal
    side: int
    role: int
    own: Party
    other: Party


def fill_number(deal_id: int, side: int) -> int:
    return 2 * deal_id + (1 if side == BID else 0)


class Deals:
    def __init__(self, store: Store, feed: Feed) -> None:
        self._rows = Rows(store, "deals")
        self._by_market = Streams(store, feed.backlog, "deals by market")
        self._by_owner = Streams(store, feed.backlog, "fills by owner")
        feed.on(Deal, self._add)

    def of_market(
        self, market: str, limit: int, after_id: int = 0, with_self_deals: bool = True
    ) -> list[PastDeal]:
        """Newest first."""
        streams = self._by_market.under((market,) if with_self_deals else (market, _BETWEEN_USERS))
        ids = page_of(self._by_market.newest(streams, after_id + 1, ID_MAX), Page(0, limit))
        return [self.deal(each) for each in ids]

    def of_owner(
        self, owner: Owner, period: Period, page: Page, below_id: int = ID_MAX
    ) -> list[PastFill]:
        low, high = self._rows.numbers_in(period)
        high = min(high, below_id)
        return [self.fill(number) for number in self._by_owner.page(owner, 2 * low, 2 * high, page)]

    def last_id(self) -> int:
        return self._rows.last_number()

    def ids_in(self, window: Window) -> tuple[int, int]:
        return self._rows.numbers_for(window)

    def along_market(self, market: str, window: Window) -> list[PastDeal]:
        low, high = self.ids_in(window)
        ids = self._by_market.rising(self._by_market.under((market,)), low, high, window)
        return [self.deal(each) for each in ids]

    def along_owner(self, owner: Owner, window: Window) -> list[PastFill]:
        low, high = self.ids_in(window)
        numbers = self._by_owner.rising(self._by_owner.of(owner), 2 * low, 2 * high, window)
        return [self.fill(number) for number in numbers]

    def deal(self, deal_id: int) -> PastDeal:
        time, sequence, market, price, amount, side, *parties = self._rows.get(deal_id)
        ask, bid = (Party(*parties[0]), Party(*parties[1])) if parties else (None, None)
        return PastDeal(deal_id, time, sequence, market, price, amount, side, ask, bid)

    def fill(self, number: int) -> PastFill:
        deal = self.deal(number // 2)
        assert deal.ask is not None and deal.bid is not None
        side, own, other = (BID, deal.bid, deal.ask) if number % 2 else (ASK, deal.ask, deal.bid)
        return PastFill(deal, side, TAKER if side == deal.side else MAKER, own, other)

    def _add(self, deal: Deal, state: State) -> None:
        market, taker, maker = deal.market.name, deal.taker, deal.maker
        row: list[Any] = [state.time, state.sequence, market, deal.price, deal.amount, deal.side]
        if taker is None or maker is None:
            self._by_market.add(market, (_SELF_DEALT,), deal.id)
        else:
            self._by_market.add(market, (_BETWEEN_USERS,), deal.id)
            row.append(self._party(deal, taker if deal.side == ASK else maker))
            row.append(self._party(deal, maker if deal.side == ASK else taker))
        self._rows.put(deal.id, row)

    def _party(self, deal: Deal, fill: Fill) -> object:
        user, account, side = fill.trader.user, fill.trader.account, fill.side
        self._by_owner.add(user, (account, deal.market.name, side), fill_number(deal.id, side))
        return (user, account, fill.order_id, fill.rate, fill.fee, fill.fee_asset.name)
