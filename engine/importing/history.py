"""The commands of an import that hold history. Their rows only become events."""

from typing import Final

from tapebook.engine.accounts.ledger import Balance
from tapebook.engine.events import FINISHED, BalanceUpdated, Carried, Deal, Fill, OrderChanged
from tapebook.engine.importing.checks import admit, is_holder, is_market, is_order, order_of
from tapebook.engine.importing.records import (
    CarryChanges,
    CarryDeals,
    CarryEndedOrders,
    ChangeRow,
    DealRow,
)
from tapebook.engine.market import Market, Order, Trader
from tapebook.engine.refusals import Refusal
from tapebook.engine.state import State
from tapebook.engine.terms import ASK, BID, LIMIT, is_id
from tapebook.engine.version_1 import end_reason_of

BUSINESS_LENGTH_MAX: Final = 30


def carry_deals(state: State, command: CarryDeals) -> Refusal | None:
    refusal = admit(state, len(command.rows), all(_is_deal(state, row) for row in command.rows))
    if refusal is None and state.events is not None:
        for row in command.rows:
            market = state.markets[row.market]
            ask = _fill(market, row, ASK, row.ask_user, row.ask_order, row.ask_rate, row.ask_fee)
            bid = _fill(market, row, BID, row.bid_user, row.bid_order, row.bid_rate, row.bid_fee)
            taker, maker = (ask, bid) if row.side == ASK else (bid, ask)
            deal = Deal(row.id, market, row.price, row.amount, row.side, taker, maker)
            state.events.append(Carried(row.time, deal))
    return refusal


def carry_ended_orders(state: State, command: CarryEndedOrders) -> Refusal | None:
    rows = command.rows
    is_valid = all(is_order(state, row) and row.id not in state.orders for row in rows)
    refusal = admit(state, len(rows), is_valid)
    if refusal is None and state.events is not None:
        for row in rows:
            order = order_of(row, _stand_in(state.markets[row.market], row.user))
            order.end_reason = end_reason_of(order)
            state.events.append(Carried(row.mtime, OrderChanged(FINISHED, order, True)))
    return refusal


def carry_changes(state: State, command: CarryChanges) -> Refusal | None:
    refusal = admit(state, len(command.rows), all(_is_change(state, row) for row in command.rows))
    if refusal is None and state.events is not None:
        for row in command.rows:
            then = Balance(row.user, 0, state.ledger.assets[row.asset])
            then.available = row.total
            detail = row.detail.encode()
            change = BalanceUpdated(then, row.change, row.business, row.business_id, detail)
            state.events.append(Carried(row.time, change))
    return refusal


def _is_deal(state: State, row: DealRow) -> bool:
    return (
        is_market(state, row.market)
        and is_id(row.id)
        and is_id(row.time)
        and is_id(row.ask_user)
        and is_id(row.bid_user)
        and is_id(row.ask_order)
        and is_id(row.bid_order)
        and ASK <= row.side <= BID
        and min(row.id, row.price, row.amount) > 0
        and min(row.ask_rate, row.ask_fee, row.bid_rate, row.bid_fee) >= 0
    )


def _is_change(state: State, row: ChangeRow) -> bool:
    is_short = len(row.business) <= BUSINESS_LENGTH_MAX
    return is_holder(state, row.user, row.asset) and is_id(row.time) and is_short


def _stand_in(market: Market, user: int) -> Trader:
    """A trader that the ledger does not know, for history opens no balance."""
    return Trader(market, Balance(user, 0, market.stock), Balance(user, 0, market.money))


def _fill(
    market: Market, row: DealRow, side: int, user: int, order_id: int, rate: int, fee: int
) -> Fill:
    order = Order(order_id, _stand_in(market, user), side, LIMIT, row.price, row.time)
    fill = Fill(order, row.price, row.amount, rate)
    fill.fee = fee
    return fill
