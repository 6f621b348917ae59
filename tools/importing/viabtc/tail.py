"""The log's tail, applied to the slice in a scratch engine as the live server applied it."""

from collections import Counter
from collections.abc import Iterable

from tapebook.engine.accounts.ledger import Asset
from tapebook.engine.commands import PutOrder, SetAsset, SetMarket, Setting, UpdateBalance
from tapebook.engine.engine import Engine
from tapebook.engine.events import (
    FINISHED,
    NO_BUSINESS_ID,
    TRADE_BUSINESS,
    Deal,
    Event,
    Fill,
    OrderChanged,
)
from tapebook.engine.importing.records import ChangeRow, EndImport, MarkRow
from tapebook.engine.money import format_decimal
from tapebook.engine.refusals import Refusal
from tapebook.engine.terms import ASK, MAKER, TAKER, is_by_money
from tapebook.gateway.api.errors import CAUSES
from tapebook.gateway.api.wire import encode
from tapebook.tools.importing.viabtc.changes import Changes
from tapebook.tools.importing.viabtc.columns import Columns
from tapebook.tools.importing.viabtc.deals import Deals, Half
from tapebook.tools.importing.viabtc.findings import MAKE_A_SLICE, SourceError
from tapebook.tools.importing.viabtc.holdings import holding_commands
from tapebook.tools.importing.viabtc.operlog import Operation, Write, call_of, write_of
from tapebook.tools.importing.viabtc.orders import EndedOrders, row_of
from tapebook.tools.importing.viabtc.slices import Holder, Slice
from tapebook.tools.importing.viabtc.spool import Spool


def scratch_engine(settings: list[Setting]) -> Engine:
    """With no safeguard and no minimum, for the log holds only what the original let in."""
    engine = Engine()
    for each in settings:
        if isinstance(each, SetAsset):
            engine.apply(each, 0)
        elif isinstance(each, SetMarket):
            precs = each.stock_prec, each.money_prec, each.fee_prec
            plain = SetMarket(each.name, each.stock, each.money, *precs, account=each.account)
            engine.apply(plain, 0)
    return engine


class Tail:
    def __init__(
        self,
        engine: Engine,
        columns: Columns,
        spool: Spool,
        history: tuple[Deals, EndedOrders, Changes],
    ) -> None:
        self._engine = engine
        self._columns = columns
        self._spool = spool
        self._deals, self._ended, self._changes = history
        self._totals: Counter[Holder] = Counter()  # as each row of history leaves them
        self.count = 0

    def apply(self, found: Slice, operations: Iterable[Operation]) -> None:
        self._load(found)
        self._totals.update(found.totals)
        for operation in operations:
            try:
                self._run(write_of(*call_of(operation, self._columns), self._columns), operation)
            except ValueError as error:
                raise SourceError(
                    f"{operation} cannot be applied to the slice: {error}. {MAKE_A_SLICE}"
                ) from None
            self.count += 1

    def _load(self, found: Slice) -> None:
        end = EndImport(found.last_order_id, found.last_deal_id, ())
        for command in (*holding_commands("", found.totals, found.orders.values()), end):
            if self._engine.apply(command, 0) is not None:
                raise SourceError(
                    "the slice does not add up: a book in it is crossed, an id is too large, or "
                    "the config keeps one of its assets off account 0"
                )

    def _run(self, write: Write, operation: Operation) -> None:
        engine = self._engine
        events: list[Event] = []
        engine.events = events
        outcome = engine.apply(write, operation.time)
        engine.once.clear()  # the original takes an id again after a day, or a restart
        is_purchase = isinstance(write, PutOrder) and is_by_money(write.type, write.side, 0)
        if outcome is Refusal.AMOUNT_TOO_SMALL and is_purchase:
            engine.last_order_id += 1  # the original gives an id to money that buys not one lot
        elif isinstance(outcome, Refusal):
            raise ValueError(CAUSES[outcome])
        if isinstance(write, UpdateBalance):
            self._update(write)
        for event in events:
            if isinstance(event, Deal) and event.taker and event.maker:
                self._fill(event, event.taker, event.maker, TAKER)
                self._fill(event, event.maker, event.taker, MAKER)
            elif isinstance(event, OrderChanged) and event.kind == FINISHED:
                self._ended.expect(row_of(event.order))

    def _update(self, write: UpdateBalance) -> None:
        business_id = int(write.business_id)
        self._spool.add_mark(MarkRow(write.user, write.asset, write.business, business_id))
        total = self._add(write.user, write.asset, write.change)
        row = ChangeRow(
            self._engine.time, write.user, write.asset, write.business, business_id, write.change,
            total, write.detail.decode(),
        )  # fmt: skip
        self._changes.expect(row, business_id)

    def _fill(self, deal: Deal, fill: Fill, other: Fill, role: int) -> None:
        market, trader = deal.market, fill.trader
        half = Half(
            self._engine.time, market.name, deal.price, deal.amount, fill.side, role, trader.user,
            fill.order_id, fill.fee, other.order_id, other.fee,
        )  # fmt: skip
        self._deals.add(deal.id, half, is_of_tail=True)
        stock = trader.stock, deal.amount * market.stock_per_lot
        money = trader.money, deal.amount * deal.price * market.money_per_deal
        (payer, paid), (receiver, got) = (stock, money) if fill.side == ASK else (money, stock)
        detail = {
            "a": format_decimal(deal.amount, market.stock_prec),
            "i": fill.order_id,
            "m": market.name,
            "p": format_decimal(deal.price, market.money_prec),
        }
        self._leg(fill, payer.asset, -paid, detail)
        self._leg(fill, receiver.asset, got, detail)
        if fill.rate:
            # The original cuts the balance and not the fee, so a fee too fine for it rounds up.
            fee = -(-got * fill.rate // market.full_rate)
            receiver.available -= fee - fill.fee
            receiver.asset.house += fee - fill.fee
            rate = format_decimal(fill.rate, market.fee_prec)
            self._leg(fill, receiver.asset, -fee, detail | {"f": rate})

    def _leg(self, fill: Fill, asset: Asset, change: int, detail: object) -> None:
        user = fill.trader.user
        row = ChangeRow(
            self._engine.time, user, asset.name, TRADE_BUSINESS, NO_BUSINESS_ID, change,
            self._add(user, asset.name, change), encode(detail).decode(),
        )  # fmt: skip
        self._changes.expect(row, fill.order_id)

    def _add(self, user: int, asset: str, change: int) -> int:
        self._totals[user, asset] += change
        return self._totals[user, asset]
