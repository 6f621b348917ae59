"""Orders that traded and have ended, and the fills of any order."""
# Compiled by mypyc.

from itertools import chain
from typing import Any, Final, NamedTuple

from tapebook.engine.accounts.ledger import Balance
from tapebook.engine.events import FINISHED, Deal, OrderChanged
from tapebook.engine.market import Order, Trader
from tapebook.engine.state import State
from tapebook.engine.terms import ID_MAX
from tapebook.engine.version_1 import end_reason_of
from tapebook.replay.views.deals import fill_number
from tapebook.replay.views.feed import Feed
from tapebook.replay.views.rows import Period, Rows, Window
from tapebook.replay.views.store import Store
from tapebook.replay.views.streams import Owner, Page, Streams, page_of

# Most orders end within a flush of their few fills. Those go into the order's row, which saves a
# stream for each order.
_INLINE_FILLS_MAX: Final = 16
_NONE: Final[list[int]] = []


class PastOrder(NamedTuple):
    order: Order
    ftime: int


class Orders:
    def __init__(self, store: Store, feed: Feed) -> None:
        self._rows = Rows(store, "orders")
        self._by_owner = Streams(store, feed.backlog, "orders by owner")
        self._fills = Streams(store, feed.backlog, "fills by order")
        self._new_fills: dict[int, list[int]] = {}  # by order
        store.gatherers.append(self._flush)
        feed.on(Deal, self._add_fills)
        feed.on(OrderChanged, self._add)

    def find(self, state: State, order_id: int) -> PastOrder | None:
        row = self._rows.find(order_id)
        return None if row is None else _past_order(state, order_id, row)

    def finished(
        self, state: State, owner: Owner, period: Period, page: Page, below_id: int = ID_MAX
    ) -> list[PastOrder]:
        """Highest id first, of those that were placed in the period."""
        low, high = self._rows.numbers_in(period)
        ids = self._by_owner.page(owner, low, min(high, max(below_id, 0)), page)
        return [_past_order(state, each, self._rows.get(each)) for each in ids]

    def ids_along(self, owner: Owner, window: Window) -> list[int]:
        low, high = self._rows.numbers_for(window)
        return self._by_owner.rising(self._by_owner.of(owner), low, high, window)

    def count(self, owner: Owner, period: Period, most: int) -> int:
        low, high = self._rows.numbers_in(period)
        return self._by_owner.count(self._by_owner.of(owner), low, high, most)

    def fill_numbers(self, order_id: int, page: Page, below_id: int = ID_MAX) -> list[int]:
        """For `Deals.fill`, newest first."""
        if order_id < 0:
            return []
        row = self._rows.find(order_id)
        high = min(2 * below_id, ID_MAX)
        inline = [] if row is None else [each for each in row[-1][::-1] if each < high]
        self._move_to_stream(order_id)
        earlier = self._fills.newest(self._fills.under((order_id,)), 0, high)
        return page_of([chain(inline, *earlier)], page)

    def _add_fills(self, deal: Deal, state: State) -> None:
        taker, maker = deal.taker, deal.maker
        if taker is not None and maker is not None:
            self._add_fill(taker.order_id, fill_number(deal.id, taker.side))
            self._add_fill(maker.order_id, fill_number(deal.id, maker.side))

    def _add_fill(self, order_id: int, number: int) -> None:
        numbers = self._new_fills.get(order_id)
        if numbers is None:
            self._new_fills[order_id] = [number]
        else:
            numbers.append(number)

    def _flush(self) -> None:
        for order_id in list(self._new_fills):
            self._move_to_stream(order_id)

    def _move_to_stream(self, order_id: int) -> None:
        for number in self._new_fills.pop(order_id, []):
            self._fills.add(order_id, (), number)

    def _add(self, event: OrderChanged, state: State) -> None:
        order = event.order
        if event.kind != FINISHED or order.deal_stock == 0:
            return
        trader, ctime = order.trader, order.ctime
        self._by_owner.add(trader.user, (trader.account, trader.market.name, order.side), order.id)
        fee_asset = "" if order.fee_asset is None else order.fee_asset.name
        if len(self._new_fills.get(order.id, _NONE)) > _INLINE_FILLS_MAX:
            self._move_to_stream(order.id)
        row = [
            ctime, order.mtime - ctime, state.time - ctime, trader.user, trader.account,
            trader.market.name, order.side, order.type, order.amount, order.price, order.taker_fee,
            order.maker_fee, order.source, fee_asset, order.fee_discount, order.option,
            order.client_id, 1 if order.by_money else 0, order.left, order.deal_stock,
            order.deal_money, order.deal_fee, order.asset_fee, order.end_reason, order.stop_price,
            order.stop_type, self._new_fills.pop(order.id, _NONE),
        ]  # fmt: skip
        self._rows.put(order.id, row)


def _past_order(state: State, order_id: int, row: list[Any]) -> PastOrder:
    (
        ctime, to_mtime, to_ftime, user, account, name, side, order_type, amount, price, taker_fee,
        maker_fee, source, fee_asset, fee_discount, option, client_id, by_money, left, deal_stock,
        deal_money, deal_fee, asset_fee, end_reason, stop_price, stop_type, _,
    ) = row  # fmt: skip
    market = state.markets[name]
    stock, money = Balance(user, account, market.stock), Balance(user, account, market.money)
    order = Order(order_id, Trader(market, stock, money), side, order_type, price, ctime)
    order.amount, order.taker_fee, order.maker_fee = amount, taker_fee, maker_fee
    order.source, order.option, order.client_id = source, option, client_id
    order.fee_asset, order.fee_discount = state.ledger.assets.get(fee_asset), fee_discount
    order.mtime = ctime + to_mtime
    order.by_money = bool(by_money)
    order.left = left
    order.deal_stock = deal_stock
    order.deal_money = deal_money
    order.deal_fee = deal_fee
    order.asset_fee = asset_fee
    order.stop_price, order.stop_type = stop_price, stop_type
    order.end_reason = end_reason or end_reason_of(order)
    return PastOrder(order, ctime + to_ftime)
