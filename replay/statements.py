"""One user's every balance change, and everyone's balances. All amounts are exact."""

from collections.abc import Iterator

from tapebook.engine.commands import Command
from tapebook.engine.events import (
    BalanceChanged,
    BalanceOpened,
    BalanceTraded,
    BalanceUpdated,
    Event,
)
from tapebook.engine.money import format_decimal
from tapebook.engine.outcomes import Outcome
from tapebook.engine.state import State
from tapebook.engine.terms import ASK
from tapebook.journal.reader import Journal
from tapebook.replay.folder import DataFolder
from tapebook.replay.moments import Span, iso_time
from tapebook.replay.past import Progress, observe, unwatched

Row = dict[str, object]

STATEMENT_COLUMNS = (
    "sequence", "time", "account", "asset", "business", "reference", "change", "balance", "detail",
)  # fmt: skip
BALANCE_COLUMNS = ("user", "account", "asset", "available", "frozen", "locked", "total")


def statement(
    folder: DataFolder, journal: Journal, user: int, span: Span, progress: Progress = unwatched
) -> Iterator[Row]:
    """Oldest first. A lock or an order moves an amount within a balance, so it has no row.

    An imported balance begins with one opening row, which stands for all its earlier history.
    """

    def rows(
        state: State, command: Command, outcome: Outcome, events: list[Event]
    ) -> Iterator[Row]:
        for event in events:
            if isinstance(event, BalanceChanged) and event.user == user:
                stamp = {"sequence": state.sequence, "time": iso_time(state.time)}
                yield stamp | change_json(event)

    return observe(folder, journal, span, rows, progress)


def change_json(event: BalanceChanged) -> Row:
    """`reference` is the `business_id`, or a fill's order id. `balance` is the total after it."""
    reference, detail = _cause(event)
    return {
        "account": event.account,
        "asset": event.asset.name,
        "business": event.business,
        "reference": reference,
        "change": format_decimal(event.change, event.asset.prec),
        "balance": format_decimal(event.total, event.asset.prec),
        "detail": detail,
    }


def balances(state: State) -> Iterator[Row]:
    """Every balance that is not zero, by user, account and asset."""
    for user in sorted(state.ledger.users):
        for each in state.ledger.of(user):
            parts = (each.available, each.frozen, each.locked, each.total())
            amounts = [format_decimal(part, each.asset.prec) for part in parts]
            values = (user, each.account, each.asset.name, *amounts)
            yield dict(zip(BALANCE_COLUMNS, values, strict=True))


def _cause(event: BalanceChanged) -> tuple[int | str, str]:
    if isinstance(event, BalanceUpdated):
        return event.business_id, event.detail.decode(errors="replace")
    if isinstance(event, BalanceOpened):
        return "", "the balance that the import found"
    assert isinstance(event, BalanceTraded)
    fill, market = event.fill, event.fill.trader.market
    amount = format_decimal(fill.amount, market.stock_prec)
    deal = f"{amount} {market.name} at {format_decimal(fill.price, market.money_prec)}"
    action = "sold" if fill.side == ASK else "bought"
    return fill.order_id, f"fee on {deal}" if event.is_fee else f"{action} {deal}"
