"""Deals, each put together from its two rows of `user_deal_history`, or from the log's tail."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

from tapebook.engine.importing.records import DealRow
from tapebook.engine.terms import ASK, BID, MAKER, TAKER, is_id
from tapebook.journal.packing import pack, unpack
from tapebook.tools.importing.viabtc.columns import (
    AMOUNT_PLACES,
    Columns,
    exact,
    fee_asset,
    microseconds,
    slack,
)
from tapebook.tools.importing.viabtc.database import Cells
from tapebook.tools.importing.viabtc.findings import disagreement, history_is_ahead
from tapebook.tools.importing.viabtc.slices import Slice
from tapebook.tools.importing.viabtc.spool import Spool

TABLES = "user_deal_history"
COLUMNS = "time user_id market deal_id order_id deal_order_id side role price amount fee deal_fee"


class Half(NamedTuple):
    """A deal as one of its users sees it."""

    time: int
    market: str
    price: int
    amount: int
    side: int
    role: int
    user: int
    order_id: int
    fee: int
    other_order_id: int
    other_fee: int


_Terms = tuple[int, int, int]  # of an order: its user, its taker's rate and its maker's
_Sides = dict[int, tuple[Half, _Terms | None]]


class Deals:
    def __init__(self, columns: Columns, spool: Spool) -> None:
        self._columns = columns
        self._findings = columns.findings
        self._spool = spool
        self.first_id = 0  # in the source's history
        self.last_prices: dict[str, int] = {}
        self.from_tail = 0

    def take(self, cells: Cells) -> None:
        _, time, user, name, deal_id, order_id, other, side, role, price, amount, fee, theirs = (
            cells
        )
        self.first_id = min(self.first_id or int(deal_id), int(deal_id))
        market = self._columns.market(self._columns.text(name))
        half = Half(
            time=microseconds(time),
            market=market.name,
            price=exact(price, market.money_prec, "money_prec"),
            amount=exact(amount, market.stock_prec, "stock_prec"),
            side=int(side),
            role=int(role),
            user=int(user),
            order_id=int(order_id),
            fee=self._columns.cut(fee, fee_asset(market, int(side))),
            other_order_id=int(other),
            other_fee=self._columns.cut(theirs, fee_asset(market, ASK + BID - int(side))),
        )
        if not _makes_sense(int(deal_id), half):
            raise ValueError("its terms are those of no deal")
        self.add(int(deal_id), half, is_of_tail=False)

    def add(self, deal_id: int, half: Half, *, is_of_tail: bool) -> None:
        values = (deal_id, half.order_id, is_of_tail, pack(half))
        self._spool.execute("INSERT INTO fills VALUES (?, ?, ?, ?)", values)

    def fills_of_open_orders(self, found: Slice) -> Iterator[Half]:
        query = "SELECT order_id, row FROM fills WHERE deal_id <= ?"
        for order_id, row in self._spool.execute(query, (found.last_deal_id,)):
            if order_id in found.orders:
                yield Half(*unpack(row))

    def rows(self, last_id: int, has_history: bool) -> Iterator[DealRow]:
        """By rising id. All orders must be in the spool by now."""
        due = self.first_id or 1
        found = self._spool.execute(
            "SELECT deal_id, is_of_tail, fills.row, terms FROM fills "
            "LEFT JOIN orders ON orders.id = order_id ORDER BY deal_id, fills.rowid"
        )
        for deal_id, group in groupby(found, itemgetter(0)):
            if deal_id > last_id:
                raise history_is_ahead(f"deal {deal_id}")
            deal = self._deal(deal_id, self._sides(deal_id, group))
            if deal is not None:
                self._note_missing(due, deal_id, has_history)
                self.last_prices[deal.market], due = deal.price, deal_id + 1
                yield deal
        self._note_missing(due, last_id + 1, has_history)

    def _note_missing(self, first: int, end: int, has_history: bool) -> None:
        if has_history and first < end:
            self._findings.gaps.add("deals that are missing", f"deal {first}", end - first)

    def _sides(self, deal_id: int, group: Iterator[Any]) -> _Sides:
        told: _Sides = {}
        computed: _Sides = {}
        for _, is_of_tail, row, terms in group:
            half, sides = Half(*unpack(row)), computed if is_of_tail else told
            if half.side in sides and sides[half.side][0] != half:
                self._findings.gaps.add("deal ids that were given twice", f"deal {deal_id}")
            sides[half.side] = half, terms and unpack(terms)
        if not computed:
            return told
        self.from_tail += not told
        for side, (half, _) in told.items():
            if not self._agree(half, computed[side][0]):
                raise disagreement(f"deal {deal_id}")
        time = next(iter((told or computed).values()))[0].time
        return {side: (half._replace(time=time), terms) for side, (half, terms) in computed.items()}

    def _agree(self, told: Half, computed: Half) -> bool:
        market = self._columns.market(told.market)
        names = ("market", "role", "user", "order_id", "other_order_id")
        return (
            all(getattr(told, name) == getattr(computed, name) for name in names)
            and abs(told.price - computed.price) <= slack(market.money_prec, AMOUNT_PLACES)
            and abs(told.amount - computed.amount) <= slack(market.stock_prec, AMOUNT_PLACES)
        )

    def _deal(self, deal_id: int, sides: _Sides) -> DealRow | None:
        if len(sides) == 1 and not self._complete(deal_id, sides):
            return None
        (ask, ask_terms), (bid, bid_terms) = sides[ASK], sides[BID]
        if _mirrored(ask, bid.user) != bid:
            self._findings.gaps.add("deals whose two rows differ", f"deal {deal_id}")
            return None
        return DealRow(
            deal_id, ask.time, ask.market, ASK if ask.role == TAKER else BID, ask.price, ask.amount,
            ask.user, ask.order_id, self._rate(ask, ask_terms), ask.fee,
            bid.user, bid.order_id, self._rate(bid, bid_terms), bid.fee,
        )  # fmt: skip

    def _complete(self, deal_id: int, sides: _Sides) -> bool:
        """One row says all but who the other user was, and that user's order says so."""
        [(half, _)] = sides.values()
        query = "SELECT terms FROM orders WHERE id = ?"
        found = self._spool.execute(query, (half.other_order_id,)).fetchone()
        if found is not None:
            terms = unpack(found[0])
            sides[ASK + BID - half.side] = _mirrored(half, terms[0]), terms
            self._findings.cases.add("deals made whole from one of their rows", f"deal {deal_id}")
        return found is not None

    def _rate(self, half: Half, terms: _Terms | None) -> int:
        if terms is None:
            self._findings.gaps.add("fills of orders that are missing", f"order {half.order_id}")
            return 0
        return terms[1] if half.role == TAKER else terms[2]


def _mirrored(half: Half, user: int) -> Half:
    return Half(
        half.time, half.market, half.price, half.amount, ASK + BID - half.side,
        MAKER + TAKER - half.role, user, half.other_order_id, half.other_fee, half.order_id,
        half.fee,
    )  # fmt: skip


def _makes_sense(deal_id: int, half: Half) -> bool:
    return (
        all(map(is_id, (deal_id, half.user, half.order_id, half.other_order_id)))
        and min(deal_id, half.price, half.amount) > 0
        and min(half.fee, half.other_fee) >= 0
        and half.side in (ASK, BID)
        and half.role in (MAKER, TAKER)
    )
