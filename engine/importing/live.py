"""The commands of an import that change the state. Each takes all its rows, or none."""

from tapebook.engine.accounts.once import once_mark
from tapebook.engine.events import RESTED, BalanceOpened, Carried, OrderChanged
from tapebook.engine.importing.checks import admit, is_holder, is_order, order_of
from tapebook.engine.importing.records import (
    BeginImport,
    CarryBalances,
    CarryMarks,
    CarryOpenOrders,
    EndImport,
    OrderRow,
)
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.terms import ASK, LIMIT, OPEN, is_id
from tapebook.engine.trading.band import set_reference
from tapebook.engine.trading.resting import enqueue, register


def begin_import(state: State, command: BeginImport) -> Refusal | None:
    # Whatever else brings money in leaves a mark.
    has_held_money = len(state.once) > 0 or any(a.opening for a in state.ledger.assets.values())
    if has_held_money or state.last_order_id or state.last_deal_id or state.stops:
        return Refusal.NOT_IMPORTING
    state.import_next = state.sequence + 1
    return None


def carry_balances(state: State, command: CarryBalances) -> Refusal | None:
    rows = command.rows
    is_valid = all(is_holder(state, row.user, row.asset) and row.total > 0 for row in rows)
    if refusal := admit(state, len(rows), is_valid):
        return refusal
    for row in rows:
        balance = state.ledger.open(row.user, 0, state.ledger.assets[row.asset])
        balance.available += row.total
        balance.asset.opening += row.total
        state.note(row.user)
        state.note(balance.available)
        state.emit(BalanceOpened(balance, row.total))
    return None


def carry_marks(state: State, command: CarryMarks) -> Refusal | None:
    rows = command.rows
    if refusal := admit(state, len(rows), all(is_holder(state, r.user, r.asset) for r in rows)):
        return refusal
    for row in rows:
        mark = once_mark("update", row.user, 0, row.asset, row.business, row.business_id)
        if mark not in state.once:
            state.once.add(mark)
    state.note(len(state.once))
    return None


def carry_open_orders(state: State, command: CarryOpenOrders) -> Refusal | None:
    if refusal := admit(state, len(command.rows), _can_rest(state, command.rows)):
        return refusal
    for row in command.rows:
        order = order_of(row, state.trader(state.markets[row.market], row.user, 0))
        state.last_order_id = row.id
        enqueue(state, order)
        register(state, order)
        if state.events is not None:
            state.events.append(Carried(row.mtime, OrderChanged(RESTED, order, True)))
    return None


def end_import(state: State, command: EndImport) -> Refusal | None:
    is_valid = (
        is_id(command.last_order_id)
        and is_id(command.last_deal_id)
        and command.last_order_id >= state.last_order_id
        and all(name in state.markets and price > 0 for name, price in command.last_prices)
    )
    if refusal := admit(state, 0, is_valid):
        return refusal
    state.import_next = 0
    state.last_order_id, state.last_deal_id = command.last_order_id, command.last_deal_id
    state.note(command.last_order_id)
    state.note(command.last_deal_id)
    for name, price in command.last_prices:
        state.markets[name].last = price
        set_reference(state.markets[name], price)
        state.note(price)
    return None


def _can_rest(state: State, rows: tuple[OrderRow, ...]) -> bool:
    """Whether the ids rise, each order is paid for, and none crosses the book or another."""
    last_id = state.last_order_id
    needed: dict[tuple[int, str], int] = {}
    lowest_ask: dict[str, int] = {}
    highest_bid: dict[str, int] = {}
    for row in rows:
        left = row.amount - row.deal_stock
        if not is_order(state, row) or row.type != LIMIT or row.id <= last_id or left <= 0:
            return False
        last_id, market = row.id, state.markets[row.market]
        if market.phase != OPEN or market.opposite(row.side).is_reached_by(row.price):
            return False
        if row.side == ASK:
            asset, needs = market.stock, left * market.stock_per_lot
            lowest_ask[row.market] = min(row.price, lowest_ask.get(row.market, row.price))
        else:
            asset, needs = market.money, left * row.price * market.money_per_deal
            highest_bid[row.market] = max(row.price, highest_bid.get(row.market, 0))
        needs = needed[row.user, asset.name] = needed.get((row.user, asset.name), 0) + needs
        if needs > state.ledger.peek(row.user, 0, asset).available:
            return False
    return all(highest_bid.get(name, 0) < price for name, price in lowest_ask.items())
