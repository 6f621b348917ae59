"""The newest slice: every balance and open order at one place of the log."""

from collections import Counter
from dataclasses import dataclass, field

from tapebook.engine.importing.records import OrderRow
from tapebook.engine.money import format_decimal
from tapebook.engine.terms import ASK, LIMIT, MICROSECONDS
from tapebook.tools.importing.viabtc.columns import (
    AMOUNT_PLACES,
    BALANCE_PLACES,
    ORDER_COLUMNS,
    Columns,
    UnknownNameError,
    exact,
    slack,
)
from tapebook.tools.importing.viabtc.database import Cells, Database
from tapebook.tools.importing.viabtc.findings import SourceError

_AVAILABLE, _FROZEN = b"1", b"2"
_CLIPPED = b"9" * 14 + b"." + b"9" * BALANCE_PLACES

Holder = tuple[int, str]  # a user and an asset


@dataclass
class Slice:
    """One that is all zero stands for an exchange that has had none yet."""

    time: int = 0
    last_operation: int = 0
    last_order_id: int = 0
    last_deal_id: int = 0
    totals: Counter[Holder] = field(default_factory=Counter)
    frozen: Counter[Holder] = field(default_factory=Counter)
    orders: dict[int, OrderRow] = field(default_factory=dict)
    # By asset: the database's own sum of the balances, and how many rows they are.
    sums: dict[str, tuple[int, int]] = field(default_factory=dict)


def read_slice(log: Database, columns: Columns) -> Slice:
    newest = log.query(
        "SELECT `time`, `end_oper_id`, `end_order_id`, `end_deals_id` FROM `slice_history` "
        "ORDER BY `id` DESC LIMIT 1"
    )
    if not newest:
        return Slice()
    second, last_operation, last_order_id, last_deal_id = map(int, newest[0])
    found = Slice(second * MICROSECONDS, last_operation, last_order_id, last_deal_id)
    balances, orders = f"slice_balance_{second}", f"slice_order_{second}"
    lacking: set[str] = set()
    for table, names, add in (
        (balances, "user_id asset t balance", _add_balance),
        (orders, f"{ORDER_COLUMNS} update_time left", _add_order),
    ):
        if not log.tables(table):
            raise SourceError(f"the newest slice has lost its table {table}")
        for cells in log.rows(table, names):
            try:
                add(found, cells, columns)
            except UnknownNameError as error:
                lacking.add(str(error))
            except ValueError as error:
                raise SourceError(f"{table}, row {int(cells[0])}: {error}") from None
    if lacking:
        raise SourceError(f"users hold more than the config names: {'; '.join(sorted(lacking))}")
    for name, total, count in log.query(
        f"SELECT CAST(`asset` AS BINARY) AS `name`, SUM(`balance`), COUNT(*) FROM `{balances}` "
        "WHERE `balance` <> 0 GROUP BY `name`"
    ):
        asset = columns.asset(name.decode())
        found.sums[asset.name] = exact(total, asset.prec, "prec_save"), int(count)
    return found


def check_frozen(found: Slice, columns: Columns) -> None:
    """What is frozen must be what the open orders need, but for what the columns have rounded."""
    needed: Counter[Holder] = Counter()
    rounded: Counter[Holder] = Counter()
    for row in found.orders.values():
        market, left = columns.market(row.market), row.amount - row.deal_stock
        lots = slack(market.stock_prec, AMOUNT_PLACES)
        ticks = slack(market.money_prec, AMOUNT_PLACES)
        if row.side == ASK:
            holder = row.user, market.stock.name
            needed[holder] += left * market.stock_per_lot
            rounded[holder] += lots * market.stock_per_lot
        else:
            holder = row.user, market.money.name
            needed[holder] += left * row.price * market.money_per_deal
            rounded[holder] += (lots * row.price + ticks * left) * market.money_per_deal
    for holder in sorted(needed.keys() | found.frozen.keys()):
        user, asset = holder[0], columns.asset(holder[1])
        frozen, needs = found.frozen[holder], needed[holder]
        if frozen == needs:
            continue
        case = (
            f"user {user} has {format_decimal(frozen, asset.prec)} {asset.name} frozen, and open "
            f"orders that need {format_decimal(needs, asset.prec)}"
        )
        allowed = rounded[holder] + slack(asset.prec, BALANCE_PLACES)
        if abs(frozen - needs) > allowed or needs > found.totals[holder]:
            raise SourceError(f"the slice does not add up: {case}")
        columns.findings.cases.add("balances with dust moved between frozen and available", case)


def _add_balance(found: Slice, cells: Cells, columns: Columns) -> None:
    _, user, name, part, amount = cells
    if not amount.strip(b"0."):
        return
    asset = columns.asset(columns.text(name))
    units = exact(amount, asset.prec, "prec_save")
    if amount == _CLIPPED:
        raise ValueError("the balance was too large for its column")
    if units < 0 or part not in (_AVAILABLE, _FROZEN):
        raise ValueError("the balance is negative, or neither available nor frozen")
    holder = int(user), asset.name
    frozen = found.frozen[holder]
    if frozen if part == _FROZEN else found.totals[holder] - frozen:
        raise ValueError(f"user {holder[0]} has this part of {asset.name} twice")
    found.totals[holder] += units
    if part == _FROZEN:
        found.frozen[holder] = units


def _add_order(found: Slice, cells: Cells, columns: Columns) -> None:
    row = columns.order(cells[:-1], "")
    market = columns.market(row.market)
    left = exact(cells[-1], market.stock_prec, "stock_prec")
    if abs(row.amount - row.deal_stock - left) > slack(market.stock_prec, AMOUNT_PLACES):
        raise ValueError("what is left and what has filled do not make the order's amount")
    if row.type != LIMIT or not 0 < left <= row.amount or row.id > found.last_order_id:
        raise ValueError("it is no limit order, has nothing left, or is younger than its slice")
    found.orders[row.id] = row._replace(deal_stock=row.amount - left)
