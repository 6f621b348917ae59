"""The new exchange held against its source, and what the operator is told."""

from collections.abc import Iterator
from typing import NamedTuple

from tapebook.engine.accounts.ledger import Asset
from tapebook.engine.invariants import violations
from tapebook.engine.money import format_decimal
from tapebook.engine.state import State
from tapebook.tools.importing.viabtc.columns import (
    AMOUNT_PLACES,
    BALANCE_PLACES,
    RATE_PLACES,
    slack,
)
from tapebook.tools.importing.viabtc.findings import SourceError
from tapebook.tools.importing.viabtc.slices import Slice


class Report(NamedTuple):
    """`history` counts each kind of row: in the source, added from the log's tail, and carried."""

    sequence: int
    head: str
    digest: str
    slice: str | None
    operations: int  # of the log's tail
    balances: int
    open_orders: int
    once_ids: int
    last_order_id: int
    last_deal_id: int
    reconciliation: list[dict[str, str]]
    history: list[dict[str, object]]
    gaps: list[str]
    notes: list[str]


def reconcile(found: Slice, scratch: State, state: State) -> list[dict[str, str]]:
    """A row for each asset: the database's own sum, what the tail did, and what users now hold."""
    if broken := violations(state):
        raise SourceError(f"the source does not add up: {broken[0]}")
    rows = []
    for name, asset in state.ledger.assets.items():
        tail, (total, count) = scratch.ledger.assets[name], found.sums.get(name, (0, 0))
        users = sum(balance.total() for balance in asset.balances)
        is_rounded = _places_reached(state, asset) > BALANCE_PLACES
        amounts = {
            "slice": total,
            "deposits": tail.deposited,
            "withdrawals": tail.withdrawn,
            "fees": tail.house,
            "opening": users,
            "difference": users - (total + tail.deposited - tail.withdrawn - tail.house),
            "dust": count * slack(asset.prec, BALANCE_PLACES) // 2 if is_rounded else 0,
        }
        row = {column: format_decimal(amount, asset.prec) for column, amount in amounts.items()}
        if amounts["difference"]:
            raise SourceError(f"the source does not add up: {name} is off by {row['difference']}")
        rows.append({"asset": name, **row})
    return rows


def rounding_notes(state: State) -> Iterator[str]:
    for market in state.markets.values():
        is_fine = max(market.stock_prec, market.money_prec) > AMOUNT_PLACES
        if is_fine or market.fee_prec > RATE_PLACES:
            yield (
                f"{market.name} has more places than the original's columns, which round amounts "
                f"and prices to {AMOUNT_PLACES} and rates to {RATE_PLACES}: its history, and its "
                "open orders that are older than the log, are as the columns have them"
            )


def _places_reached(state: State, asset: Asset) -> int:
    """The most places that a deposit, a deal or a fee can give a balance."""
    places = [asset.spec.prec_show or asset.prec]
    for market in state.markets.values():
        if market.stock is asset:
            places.append(market.stock_prec + market.fee_prec)
        if market.money is asset:
            places.append(market.deal_prec + market.fee_prec)
    return max(places)
