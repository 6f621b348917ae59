"""What a slice lacks or has rounded, recalled from the log before it and from the history."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress

from tapebook.engine.commands import PutOrder, UpdateBalance
from tapebook.engine.importing.records import MarkRow, OrderRow
from tapebook.engine.terms import ASK, TAKER
from tapebook.tools.importing.viabtc.columns import (
    AMOUNT_PLACES,
    RATE_PLACES,
    SLICE_FEE_PLACES,
    Columns,
    fee_asset,
    slack,
)
from tapebook.tools.importing.viabtc.deals import Half
from tapebook.tools.importing.viabtc.operlog import ORDER_METHODS, Operation, call_of, write_of
from tapebook.tools.importing.viabtc.slices import Slice
from tapebook.tools.importing.viabtc.spool import Spool


def recall_log(found: Slice, earlier: Iterable[Operation], columns: Columns, spool: Spool) -> None:
    """Give open orders their `source` and exact terms, and keep each once-only id.

    Each order in the log took the next id. So ids are counted back from the slice's, as long as no
    operation is missing.
    """
    cases, unnamed = columns.findings.cases, set(found.orders)
    due, order_id = found.last_operation, found.last_order_id
    for operation in earlier:
        if operation.id != due:
            order_id = 0
            cases.add("breaks in the log before the slice", f"after operation {operation.id}")
        due = operation.id - 1
        try:
            method, params = call_of(operation, columns)
        except ValueError as error:
            order_id = 0
            cases.add("operations before the slice that cannot be read", f"{operation}: {error}")
            continue
        is_open = method in ORDER_METHODS and order_id in unnamed
        write = None
        if is_open or method == "update_balance":
            with suppress(ValueError):  # of an asset or a market that is no more
                write = write_of(method, params, columns)
        if isinstance(write, UpdateBalance):
            spool.add_mark(MarkRow(write.user, write.asset, write.business, params[3]))
        elif isinstance(write, PutOrder) and _could_be(found.orders[order_id], write, columns):
            found.orders[order_id] = _with_terms(found.orders[order_id], write)
            unnamed.remove(order_id)
        order_id -= method in ORDER_METHODS
    if unnamed:
        kind = "open orders that are older than the log, and so have no `source`"
        cases.add(kind, f"order {min(unnamed)}", len(unnamed))


def recall_fees(found: Slice, fills: Iterable[Half], columns: Columns) -> None:
    """Undo the rounding of `deal_fee`: from the order's fills, or else by one of its two rates."""
    paid: Counter[int] = Counter()
    for fill in fills:
        row = found.orders[fill.order_id]
        rate = row.taker_fee if fill.role == TAKER else row.maker_fee
        paid[row.id] += _fee(columns, row, fill.amount, fill.amount * fill.price, rate)
    for row in found.orders.values():
        error = slack(fee_asset(columns.market(row.market), row.side).prec, SLICE_FEE_PLACES) // 2
        if not (row.deal_stock and error):
            continue
        fees = [paid[row.id]] if row.id in paid else []
        for rate in (row.maker_fee, row.taker_fee):
            fees.append(_fee(columns, row, row.deal_stock, row.deal_money, rate))
        fee = next((each for each in fees if abs(each - row.deal_fee) <= error), None)
        if fee is None:
            kind = f"open orders whose `deal_fee` is known only to {SLICE_FEE_PLACES} places"
            columns.findings.cases.add(kind, f"order {row.id}")
        else:
            found.orders[row.id] = row._replace(deal_fee=fee)


def _fee(columns: Columns, row: OrderRow, lots: int, deal: int, rate: int) -> int:
    market = columns.market(row.market)
    got = deal * market.money_per_deal if row.side == ASK else lots * market.stock_per_lot
    return got * rate // market.full_rate


def _could_be(row: OrderRow, write: PutOrder, columns: Columns) -> bool:
    market = columns.market(row.market)
    return (
        (row.user, row.market, row.side) == (write.user, write.market, write.side)
        and abs(row.price - write.price) <= slack(market.money_prec, AMOUNT_PLACES)
        and abs(row.amount - write.amount) <= slack(market.stock_prec, AMOUNT_PLACES)
        and abs(row.taker_fee - write.taker_fee) <= slack(market.fee_prec, RATE_PLACES)
        and abs(row.maker_fee - write.maker_fee) <= slack(market.fee_prec, RATE_PLACES)
    )


def _with_terms(row: OrderRow, write: PutOrder) -> OrderRow:
    return row._replace(
        source=write.source,
        price=write.price,
        amount=write.amount,
        taker_fee=write.taker_fee,
        maker_fee=write.maker_fee,
    )
