"""What the public APIs need beyond `orders`: ends without a trade, and orders by end and by name.

It covers account 0. A backend order that traded adds one pair of numbers to a list here.
"""
# Compiled by mypyc.

from typing import Final, NamedTuple

from tapebook.engine.commands import PutOrder
from tapebook.engine.events import FINISHED, FIRED, PLACED, OrderChanged, StopChanged
from tapebook.engine.market import Order, Stop
from tapebook.engine.state import State
from tapebook.engine.terms import FINE_MONEY
from tapebook.replay.views.blocks import Blocks
from tapebook.replay.views.feed import Feed
from tapebook.replay.views.keys import AFTER, Parts, key_of, number_at, number_key
from tapebook.replay.views.rows import Period, Rows, Window
from tapebook.replay.views.store import Store, decode_row, encode_row
from tapebook.replay.views.streams import Owner, Page, Streams

_BLOCK_ENDS: Final = 64


class Untraded(NamedTuple):
    """A stop, or a public order that never traded. `ftime` is 0 while it waits.

    A stop has a `standing`. If it fired it has `has_fired`, and `order_id` unless it was refused.
    """

    id: int
    request: PutOrder
    ctime: int
    ftime: int
    stop_price: int = 0
    standing: int = 0
    has_fired: bool = False
    order_id: int = 0
    end_reason: int = 0
    stop_type: int = 0


def untraded_stop(stop: Stop, ftime: int, has_fired: bool = False, order_id: int = 0) -> Untraded:
    return Untraded(
        stop.id, stop.request, stop.ctime, ftime, stop.price, stop.state, has_fired, order_id
    )


def _request_of(order: Order) -> PutOrder:
    trader, fee_asset = order.trader, order.fee_asset
    return PutOrder(
        trader.user, 0, trader.market.name, order.side, order.type, order.amount, order.price,
        order.taker_fee, order.maker_fee, order.source, fee_asset.name if fee_asset else "",
        order.fee_discount, order.option | (FINE_MONEY if order.by_money else 0), order.client_id,
    )  # fmt: skip


class SignedOrders:
    def __init__(self, store: Store, feed: Feed) -> None:
        self._rows = Rows(store, "untraded")
        self._by_owner = Streams(store, feed.backlog, "untraded by owner")
        # Under a user and a market, the ids that ended in each millisecond.
        self._ends = Blocks(store, "order ends", _BLOCK_ENDS, _join_ends)
        self._backlog = feed.backlog
        self._ends_index = feed.backlog.join(self._put_ends)
        self._names = store.table("orders by client id")
        feed.on(OrderChanged, self._add_order)
        feed.on(StopChanged, self._add_stop)

    def find(self, order_id: int) -> Untraded | None:
        row = self._rows.find(order_id)
        return None if row is None else Untraded(order_id, PutOrder(*row[1]), row[0], *row[2:])

    def untraded_ids(self, owner: Owner, period: Period, limit: int, below_id: int) -> list[int]:
        """Highest first, of those that were placed in the period."""
        low, high = self._rows.numbers_in(period)
        return self._by_owner.page(owner, low, min(high, below_id), Page(0, limit))

    def ids_along(self, owner: Owner, window: Window) -> list[int]:
        low, high = self._rows.numbers_for(window)
        return self._by_owner.rising(self._by_owner.of(owner), low, high, window)

    def last_named(self, user: int, market: str, client_id: str) -> int:
        """The id of the last order that ended under this client id, or 0."""
        stored = self._names.get(key_of((user, market, client_id)))
        return 0 if stored is None else number_at(stored, 0)

    def ends(self, user: int, market: str, after: tuple[int, int], limit: int) -> list[int]:
        """The ids of ended orders, traded or not, in the order of (millisecond, id)."""
        self._backlog.settle(user)
        ids: list[int] = []
        low, high = key_of((user, market, after[0])), key_of((user, market)) + AFTER
        for milliseconds, rows in self._ends.decoded(low, high):
            for millisecond, row in zip(milliseconds, rows, strict=True):
                ids += [each for each in sorted(row) if (millisecond, each) > after]
            if len(ids) >= limit:
                break
        return ids[:limit]

    def _add_order(self, event: OrderChanged, state: State) -> None:
        order = event.order
        trader = order.trader
        if event.kind != FINISHED or trader.account != 0:
            return
        if order.deal_stock:
            self._add_end(trader.user, trader.market.name, state.time, order.id, order.client_id)
        elif order.is_public or order.stop_price:
            ended = Untraded(
                order.id, _request_of(order), order.ctime, state.time, order.stop_price, 0, False,
                0, order.end_reason, order.stop_type,
            )  # fmt: skip
            self._add(ended)

    def _add_stop(self, event: StopChanged, state: State) -> None:
        stop = event.stop
        if event.kind != PLACED and stop.request.account == 0 and event.order_id != stop.id:
            self._add(untraded_stop(stop, state.time, event.kind == FIRED, event.order_id))

    def _add(self, ended: Untraded) -> None:
        request = ended.request
        self._rows.put(ended.id, [ended.ctime, request, *tuple(ended)[3:]])
        if not ended.order_id:  # else it is listed as the order that it became
            self._by_owner.add(request.user, (0, request.market, request.side), ended.id)
            self._add_end(request.user, request.market, ended.ftime, ended.id, request.client_id)

    def _add_end(self, user: int, market: str, time: int, order_id: int, client_id: str) -> None:
        if client_id:
            self._names.put(key_of((user, market, client_id)), number_key(order_id))
        rest: Parts = (market,)
        self._backlog.add(self._ends_index, user, rest, time // 1000)
        self._backlog.add(self._ends_index, user, rest, order_id)

    def _put_ends(self, prefix: bytes, numbers: list[int]) -> None:
        ids: dict[int, list[int]] = {}
        for at in range(0, len(numbers), 2):
            ids.setdefault(numbers[at], []).append(numbers[at + 1])
        self._ends.write(prefix, {millisecond: encode_row(row) for millisecond, row in ids.items()})


def _join_ends(old: bytes, new: bytes) -> bytes:
    return encode_row(decode_row(old) + decode_row(new))
