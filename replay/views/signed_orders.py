"""What the public APIs need beyond `orders`: ends without a trade, and orders by end and by name.

It covers account 0. A backend order that traded adds one pair of numbers to a list here.
"""
# Compiled by mypyc.

from collections.abc import Iterator
from itertools import groupby
from typing import Final, NamedTuple

from tapebook.engine.commands import PutOrder
from tapebook.engine.events import FINISHED, FIRED, PLACED, OrderChanged, StopChanged
from tapebook.engine.market import Order, Stop
from tapebook.engine.state import State
from tapebook.engine.terms import FINE_MONEY
from tapebook.replay.views.feed import Feed
from tapebook.replay.views.keys import AFTER, key_of, number_at, number_key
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
        self._by_owner = Streams(store, "untraded by owner")
        self._ends = store.table("order ends")
        self._names = store.table("orders by client id")
        self._waiting: dict[tuple[int, str], list[tuple[int, int]]] = {}
        store.gatherers.append(self._flush)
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
        ids: list[int] = []
        # Within a millisecond, orders end in any order of id.
        for _, group in groupby(self._ends_from(user, market, after[0]), lambda end: end[0]):
            ids += [end[1] for end in sorted(group) if end > after]
            if len(ids) >= limit:
                break
        return ids[:limit]

    def _ends_from(self, user: int, market: str, millisecond: int) -> Iterator[tuple[int, int]]:
        self._put_ends(user, market, self._waiting.pop((user, market), []))
        low, high = key_of((user, market, millisecond)), key_of((user, market)) + AFTER
        for _, block in self._ends.scan(low, high):
            for end in decode_row(block):
                yield end[0], end[1]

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
            self._by_owner.add((request.user, 0, request.market, request.side), ended.id)
            self._add_end(request.user, request.market, ended.ftime, ended.id, request.client_id)

    def _add_end(self, user: int, market: str, time: int, order_id: int, client_id: str) -> None:
        if client_id:
            self._names.put(key_of((user, market, client_id)), number_key(order_id))
        self._waiting.setdefault((user, market), []).append((time // 1000, order_id))

    def _flush(self) -> None:
        waiting, self._waiting = self._waiting, {}
        for (user, market), ends in waiting.items():
            self._put_ends(user, market, ends)

    def _put_ends(self, user: int, market: str, ends: list[tuple[int, int]]) -> None:
        for start in range(0, len(ends), _BLOCK_ENDS):
            block = ends[start : start + _BLOCK_ENDS]
            # By its last millisecond, so that a scan from any time starts at the right block.
            key = key_of((user, market, block[-1][0], block[0][0], block[0][1]))
            self._ends.put(key, encode_row(block))
